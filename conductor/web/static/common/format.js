// Numbers in a musician's words.

const NOTE_NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];

export const SOURCE_NAMES = { midi: "MIDI", mic: "microphone", tap: "tapping" };

export const noteName = (pitch) => `${NOTE_NAMES[((pitch % 12) + 12) % 12]}${Math.floor(pitch / 12) - 1}`;

export const signed = (number) => `${number > 0 ? "+" : number < 0 ? "−" : ""}${Math.abs(number)}`;

export const percent = (share) => `${Math.round(share * 100)}%`;

export const milliseconds = (seconds) => `${Math.round(seconds * 1000)} ms`;

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function keyWords(semitones) {
  const rounded = Math.round(semitones * 10) / 10;
  return rounded === 0 ? "as written" : signed(rounded);
}

export const playerName = (player) => player.name || `Player (${SOURCE_NAMES[player.source]})`;

const partName = (piece, number) => (number === 0 ? "Conductor" : (piece?.parts[number - 1]?.name ?? ""));

export const partsOf = (player) => [player.part, ...player.also].toSorted((a, b) => a - b);

export const partNames = (piece, numbers) => numbers.map((number) => partName(piece, number)).join(" + ");

export const shortDate = (date) =>
  new Date(date).toLocaleString(undefined, { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });
