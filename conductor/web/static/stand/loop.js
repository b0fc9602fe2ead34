// A loop that is chosen by touching its first and last bar, and is shaded on the music.

import { loopBars } from "../common/bars.js";
import { byId, element, setText } from "../common/dom.js";
import { loopFaster } from "../common/practice.js";
import { barBox } from "./marks.js";

export class LoopChoice {
  // Null unless a loop is being chosen. Then it holds the written bars that have been touched.
  #touched = null;

  constructor(link, redraw) {
    Object.assign(this, { link, redraw });
    byId("loop").onclick = () => {
      if (this.#touched === null && link.latest.directions.loop) link.steer("set_loop");
      else this.#choose(this.#touched === null ? [] : null);
    };
    link.on("directions", () => this.#showButton());
    link.on("piece", () => this.#choose(null));
    link.on("room", ({ may_steer: maySteer }) => maySteer || this.#choose(null));
  }

  // Returns whether the touch was for the loop.
  touch(bars) {
    if (this.#touched === null) return false;
    const all = [...this.#touched, ...bars];
    const isWhole = this.#touched.length > 0;
    if (isWhole) this.link.steer("set_loop", { first: Math.min(...all), last: Math.max(...all), faster: loopFaster() });
    this.#choose(isWhole ? null : all);
    return true;
  }

  draw(engraving) {
    for (const shade of byId("sheet").querySelectorAll(".looped")) shade.remove();
    const loop = this.link.latest.directions?.loop;
    const numbers = this.#touched ?? (loop ? loopBars(engraving.piece, loop).map((bar) => bar.number) : []);
    const ids = [...new Set(numbers.map((number) => engraving.bar(number).id))];
    for (const drawn of ids.map(byId).filter(Boolean)) {
      const [box, pane] = [barBox(drawn), drawn.closest(".pane")];
      const origin = pane.getBoundingClientRect();
      const shade = element("span", { className: "looped" });
      shade.classList.toggle("first", drawn.id === ids[0]);
      shade.classList.toggle("last", drawn.id === ids.at(-1) && this.#touched === null);
      const edges = { left: box.left - origin.left, top: box.top - origin.top, width: box.width, height: box.height };
      for (const [name, pixels] of Object.entries(edges)) shade.style[name] = `${pixels}px`;
      pane.append(shade);
    }
  }

  #choose(touched) {
    this.#touched = touched;
    this.#showButton();
    this.redraw();
  }

  #showButton() {
    const isLooping = Boolean(this.link.latest.directions?.loop);
    setText(byId("loop"), this.#touched ? "Cancel" : isLooping ? "Stop looping" : "Loop");
    setText(byId("loop-hint"), this.#touched ? `Touch the ${this.#touched.length > 0 ? "last" : "first"} bar` : "");
  }
}
