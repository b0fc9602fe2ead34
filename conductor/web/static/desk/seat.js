// One seat on the stage.

import { typedBar } from "../common/bars.js";
import { button, element, setText } from "../common/dom.js";
import { keyWords, milliseconds, percent, playerName } from "../common/format.js";
import { HEARING } from "../common/hearing.js";

const SWAY_MILLISECONDS = 380;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class Seat {
  #taken = false;
  #figures = {};

  constructor(part, take, giveBack) {
    this.part = part;
    this.badge = element("span", { className: "badge", ariaHidden: true }, String(part.number));
    this.holder = element("p", { className: "holder" });
    this.hearing = element("p", { className: "hearing" });
    this.action = button("Take seat", () => (this.#taken ? giveBack : take)(part.number));
    const figures = ["bar", "tempo", "key", "sure", "delay"].map((name) => {
      this.#figures[name] = element("dd");
      return element("div", {}, element("dt", {}, name), this.#figures[name]);
    });
    this.node = element(
      "article",
      { className: "seat", ariaLabel: part.name },
      this.badge,
      element("h3", { title: part.name }, part.name),
      this.holder,
      this.hearing,
      element("dl", {}, ...figures),
      this.action,
    );
  }

  show(seat, leads) {
    this.#taken = seat.players.length > 0;
    this.node.classList.toggle("taken", this.#taken);
    this.node.classList.toggle("human", seat.held_by === "human");
    setText(this.holder, holders(seat) + (leads ? " · leads" : ""));
    this.#showHearing(seat.players.map(({ hearing }) => hearing).filter(Boolean));
    setText(this.action, this.#taken ? "Give back" : "Take seat");
    const delay = Math.max(0, ...seat.players.map(({ player }) => player.delay_seconds));
    const texts = {
      bar: typedBar(seat.label),
      tempo: String(Math.round(seat.bpm)),
      key: keyWords(seat.shift).replace("as written", "±0"),
      sure: percent(seat.confidence),
      delay: this.#taken ? milliseconds(delay) : "–",
    };
    for (const [name, text] of Object.entries(texts)) setText(this.#figures[name], text);
  }

  // In a section, the class's list says which microphone is which.
  #showHearing(heard) {
    const hearing = heard.includes("part") ? "part" : (heard[0] ?? "");
    const ofPart = heard.filter((each) => each === "part").length;
    const isMixed = ofPart > 0 && ofPart < heard.length;
    setText(this.hearing, isMixed ? `${ofPart} of ${heard.length} heard` : (HEARING[hearing]?.desk ?? ""));
    this.hearing.dataset.hearing = hearing;
    this.hearing.hidden = !hearing;
  }

  sway(waitSeconds, velocity) {
    if (document.hidden) return;
    const frames = stillness.matches ? { opacity: [0.75, 1] } : { scale: [1.06 + (0.24 * velocity) / 127, 1] };
    const delay = Math.max(0, waitSeconds * 1000);
    this.badge.animate(frames, { duration: SWAY_MILLISECONDS, delay, easing: "ease-out" });
  }
}

function holders(seat) {
  if (seat.players.length === 0) return "Agent";
  const names = seat.players.map(({ player }) => playerName(player) + (player.present ? "" : " (away)")).join(", ");
  return seat.held_by === "human" ? names : `Agent, for ${names}`;
}
