// How large the pages are engraved: to fit a pane, with notes of the size that the player has chosen.

import { byId } from "../common/dom.js";
import { prefer, preference } from "../common/identity.js";
import { ownInstrument } from "./own-seat.js";

const ZOOM_STEP = 1.2;
const SIZES = { least: -3, most: 4 };
const STAFF_PIXELS = 95; // the height that one part takes in an engraved full score
const STEP_PIXELS = 50; // screens that are nearly alike share one engraving
const SETTLE_MILLISECONDS = 250;

export class Layout {
  #size = preference("note size") ?? 0;
  #fullScore = false;
  #measured = null;

  constructor(changed) {
    const change = () => {
      this.#measured = null;
      changed();
    };
    const zoom = (step) => {
      this.#size = Math.max(SIZES.least, Math.min(SIZES.most, this.#size + step));
      prefer("note size", this.#size);
      change();
    };
    byId("smaller").onclick = () => zoom(-1);
    byId("larger").onclick = () => zoom(1);
    byId("full-score").onclick = () => {
      this.#fullScore = !this.#fullScore;
      byId("full-score").ariaPressed = this.#fullScore;
      change();
    };
    let settling;
    addEventListener("resize", () => {
      clearTimeout(settling);
      settling = setTimeout(change, SETTLE_MILLISECONDS);
    });
  }

  // Null while there is no stand to measure. A banner that comes and goes does not cause a new engraving.
  measure(piece, ownParts) {
    const sheet = byId("sheet");
    if (sheet.clientWidth === 0) return null;
    const [part, ...also] = this.#fullScore ? [0] : ownParts;
    const shown = part === 0 ? piece.parts.length : ownParts.length;
    const leastHeight = part === 0 || shown > 1 ? shown * STAFF_PIXELS : 0;
    if (this.#measured?.part !== part || this.#measured.leastHeight !== leastHeight) {
      sheet.classList.toggle("side-by-side", part === 0 && sheet.clientWidth > sheet.clientHeight);
      const { clientWidth: width, clientHeight: height } = sheet.firstElementChild;
      const readable = Math.max(0.85, Math.min(1.7, width / 850));
      const zoom = Math.min(readable * ZOOM_STEP ** this.#size, height / leastHeight);
      const rounded = (pixels) => Math.max(2, Math.floor(pixels / zoom / STEP_PIXELS)) * STEP_PIXELS;
      this.#measured = { part, leastHeight, width: rounded(width), height: rounded(height) };
    }
    return {
      part,
      also,
      instrument: part === 0 ? "" : ownInstrument(),
      width: this.#measured.width,
      height: this.#measured.height,
    };
  }
}
