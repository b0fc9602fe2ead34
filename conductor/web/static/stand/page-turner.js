// Two panes, each with a page of music. While one is played the other turns to what comes next.

import { byId, element } from "../common/dom.js";

// The pane that has just been played stays this long, for a player who is a little behind the cursor.
const TURN_MILLISECONDS = 700;
const RETRY_MILLISECONDS = 2000;

export class PageTurner {
  #nodes = [...byId("sheet").children];
  #shown = [null, null];
  #reading = { page: null, since: 0 };
  #engraving = null;

  // `onShown` is called with each page once it is displayed.
  constructor(onShown) {
    this.onShown = onShown;
  }

  // Without an engraving, the words stand in its place.
  open(engraving, words = "") {
    this.#engraving = engraving;
    this.#shown = [null, null];
    this.#nodes[0].replaceChildren(element("p", { className: "hint" }, words));
    this.#nodes[1].replaceChildren();
  }

  follow(page, next) {
    if (page !== this.#reading.page) this.#reading = { page, since: performance.now() };
    if (!this.#shown.includes(page)) return this.showPair(page, next);
    const other = 1 - this.#shown.indexOf(page);
    const settled = performance.now() - this.#reading.since > TURN_MILLISECONDS;
    if (next !== null && settled) this.#put(other, next);
  }

  showPair(page, next) {
    this.#shown = [null, null];
    this.#nodes[1].replaceChildren();
    this.#put(0, page);
    if (next !== null) this.#put(1, next);
  }

  async #put(pane, page) {
    if (this.#shown[pane] === page) return;
    const engraving = this.#engraving;
    const wanted = () => engraving === this.#engraving && this.#shown[pane] === page;
    this.#shown[pane] = page;
    try {
      const drawing = await engraving.page(page);
      if (!wanted()) return;
      const number = element("span", { className: "page-number" }, engraving.pageLabel(page));
      this.#nodes[pane].replaceChildren(drawing, number);
      this.onShown(drawing);
    } catch {
      setTimeout(() => {
        if (wanted()) this.#shown[pane] = null;
      }, RETRY_MILLISECONDS);
    }
  }
}
