// Finding places in a piece's bars, which are in playing order.

export const NEAR_QUARTERS = 0.02;

export function barIndexAt(piece, quarters) {
  return Math.max(
    0,
    piece.bars.findLastIndex((bar) => bar.start_quarters <= quarters + NEAR_QUARTERS),
  );
}

export const barAt = (piece, quarters) => piece.bars[barIndexAt(piece, quarters)];

// The beat, from 1.
export function beatAt(piece, quarters) {
  const bar = barAt(piece, quarters);
  const offset = Math.min(quarters - bar.start_quarters + NEAR_QUARTERS, bar.length_quarters - NEAR_QUARTERS);
  return Math.max(0, Math.floor((bar.lacking_quarters + offset) / bar.beat_quarters)) + 1;
}

const PICKUP_LABEL = "0";

// For a sentence: "bar 5", or "the pickup".
export const barName = (label) => (label === PICKUP_LABEL ? "the pickup" : `bar ${label}`);

export const barHeading = (label) => (label === PICKUP_LABEL ? "Pickup" : `Bar ${label}`);

export const shortBarName = (label) => (label === PICKUP_LABEL ? "↗" : label);

// What to type for it.
export const typedBar = (label) => (label === PICKUP_LABEL ? "pickup" : label);

// The first pass through a written bar.
export const writtenBar = (piece, number) => piece.bars.find((bar) => bar.number === number) ?? piece.bars[0];

export const writtenBpm = (piece, number) => writtenBar(piece, number).bpm;

export function loopBars(piece, loop) {
  const [first, last] = [loop.start_quarters, loop.end_quarters - 2 * NEAR_QUARTERS].map((at) => barIndexAt(piece, at));
  return piece.bars.slice(first, last + 1);
}

// How a bar went, as a class of the style sheet.
export function gradeOf(right, faults) {
  if (right + faults === 0) return "unjudged";
  return faults === 0 ? "clean" : faults === 1 || right >= 4 * faults ? "shaky" : "weak";
}
