// What is drawn over the music: the cursor, and a cross over each wrong note.

import { barAt, NEAR_QUARTERS } from "../common/bars.js";
import { byId, element, svgElement } from "../common/dom.js";

const cursor = element("span", { id: "cursor", className: "cursor" });

// A bar's staves, without the slurs and words that stick out of them.
export function barBox(drawnBar) {
  const lines = [...drawnBar.querySelectorAll(":scope > .staff > path, :scope > path")];
  const boxes = (lines.length > 0 ? lines : [drawnBar]).map((line) => line.getBoundingClientRect());
  const [left, top] = ["left", "top"].map((side) => Math.min(...boxes.map((box) => box[side])));
  const [right, bottom] = ["right", "bottom"].map((side) => Math.max(...boxes.map((box) => box[side])));
  return new DOMRect(left, top, right - left, bottom - top);
}

const headOf = (drawnNote) => drawnNote.querySelector(".notehead") ?? drawnNote;

export function moveCursor(engraving, parts, quarters) {
  const bar = barAt(engraving.piece, quarters);
  const { id, notes } = engraving.bar(bar.number);
  const drawnBar = byId(id);
  if (drawnBar === null) return cursor.remove();
  const offset = quarters - bar.start_quarters;
  const begun = notes.filter(
    (note) => parts.includes(note.part) && !note.grace && note.offset_quarters < offset + NEAR_QUARTERS,
  );
  const note = begun.toSorted((a, b) => a.offset_quarters - b.offset_quarters).at(-1);
  const box = barBox(drawnBar);
  const head = note && byId(note.id) && headOf(byId(note.id)).getBoundingClientRect();
  const firstHead = notes.length > 0 && byId(notes[0].id)?.getBoundingClientRect().left;
  const joined = engraving.barsDrawnAs(id);
  const share = (joined.indexOf(bar.number) + Math.min(1, (offset + 0.3) / bar.length_quarters)) / joined.length;
  const resting = Math.min(box.left + box.width * share, firstHead || Infinity);
  const x = head ? head.left + Math.min(head.width, head.height * 1.3) / 2 : resting;
  const pane = drawnBar.closest(".pane");
  const origin = pane.getBoundingClientRect();
  if (cursor.parentNode !== pane) pane.append(cursor);
  cursor.dataset.bar = bar.number;
  Object.assign(cursor.style, {
    left: `${x - origin.left}px`,
    top: `${box.top - origin.top}px`,
    height: `${box.height}px`,
  });
}

export class WrongNotes {
  // The pitch that should have been played, by place.
  #pitches = new Map();

  clear() {
    this.#pitches.clear();
  }

  // Playing a place again wipes what was marked from there on. Returns whether anything changed.
  learn({ move, verdict, place_quarters: place, written_pitch: pitch }) {
    const before = this.#pitches.size;
    const wiped = [...this.#pitches.keys()].filter((old) =>
      move === "leap" ? old >= place : move === "step" && old === place,
    );
    for (const old of wiped) this.#pitches.delete(old);
    if (verdict === "wrong") this.#pitches.set(place, pitch);
    return wiped.length > 0 || this.#pitches.size !== before;
  }

  draw(engraving, parts) {
    for (const cross of byId("sheet").querySelectorAll(".cross")) {
      cross.parentNode.classList.remove("wrong");
      cross.remove();
    }
    for (const [place, pitch] of this.#pitches) {
      const notes = engraving.notesAt(parts, place).filter((note) => !note.grace);
      const drawn = byId((notes.find((note) => note.pitch === pitch) ?? notes[0])?.id);
      if (drawn !== null && !drawn.classList.contains("wrong")) crossOut(drawn);
    }
  }
}

function crossOut(drawnNote) {
  const head = headOf(drawnNote).getBBox();
  // A glyph's own box may be far taller than its ink, but a head is about as wide as it is high.
  const size = Math.min(head.width, head.height) * (drawnNote.querySelector(".notehead") ? 1 : 1.4);
  const [x, y] = [head.x, head.y + head.height / 2 - 2.2 * size];
  const d = `M${x} ${y}l${size} ${size}m0 ${-size}l${-size} ${size}`;
  drawnNote.classList.add("wrong");
  drawnNote.append(svgElement("path", { class: "cross", d, "stroke-width": size / 4 }));
}
