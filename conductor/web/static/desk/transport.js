// Play, pause, go to a bar, and loop.

import { barHeading, barIndexAt, beatAt, loopBars, typedBar, writtenBar } from "../common/bars.js";
import { button, byId, isForControl, setText, showValue, whenChanged } from "../common/dom.js";
import { showOffers } from "../common/offer.js";
import { loopFaster } from "../common/practice.js";
import { stateWords } from "../common/state.js";

export function runTransport(link) {
  const playing = () => link.latest.status?.state === "playing";
  const toggle = () => link.steer(playing() ? "pause" : "start");
  byId("play").onclick = toggle;
  addEventListener("keydown", (event) => {
    if (event.key !== " " || isForControl(event) || byId("stage-view").hidden || !byId("tap-pad").hidden) return;
    event.preventDefault();
    if (!event.repeat) toggle();
  });
  byId("rewind").onclick = () => link.steer("rewind");
  byId("progress").onchange = ({ target }) => link.steer("go_to", { bar: link.piece.bars[target.value].number });
  byId("go-to").onsubmit = (event) => {
    event.preventDefault();
    link.steer("go_to", { bar: event.target.elements.bar.value.trim() });
  };
  const show = whenChanged(showPlace);
  link.on("status", ({ state, label, place_quarters: place }) => {
    const { piece } = link;
    const [beat, index] = [beatAt(piece, place), barIndexAt(piece, place)];
    show({ state, words: stateWords(link), label, beat, index, bars: piece.bars.length });
  });
  showOffers(link);
  runLoop(link);
  offerEarlierLoops(link);
}

function showPlace({ state, words, label, beat, index, bars }) {
  setText(byId("play"), state === "playing" ? "Pause" : "Play");
  setText(byId("place"), `${barHeading(label)} · ${beat}`);
  setText(byId("state"), words);
  byId("progress").max = bars - 1;
  byId("progress").ariaValueText = barHeading(label);
  showValue(byId("progress"), index);
}

function runLoop(link) {
  const { first, last, faster } = byId("loop").elements;
  let shown = null;
  byId("loop").onsubmit = (event) => {
    event.preventDefault();
    const bars = { first: first.value.trim(), last: last.value.trim() };
    link.steer("set_loop", { ...bars, faster: loopFaster() });
  };
  byId("stop-loop").onclick = () => link.steer("set_loop");
  link.on("piece", () => {
    shown = null;
    byId("loop").reset();
  });
  link.on("directions", ({ loop }) => {
    const { piece } = link;
    byId("stop-loop").hidden = loop === null;
    byId("loop-span").hidden = loop === null;
    if (loop !== null && piece !== null && JSON.stringify(loop) !== shown) {
      const looped = loopBars(piece, loop);
      [first.value, last.value] = [looped[0], looped.at(-1)].map((bar) => typedBar(bar.label));
      faster.checked = loop.faster > 0;
      const share = (bars) => `${(100 * bars) / piece.bars.length}%`;
      Object.assign(byId("loop-span").style, {
        left: share(piece.bars.indexOf(looped[0])),
        width: share(looped.length),
      });
    }
    shown = JSON.stringify(loop);
  });
}

function offerEarlierLoops(link) {
  function show() {
    const loops = link.piece === null ? [] : link.latest.lesson.loops;
    const buttons = loops.map((loop) => {
      const labels = new Set([loop.first, loop.last].map((number) => typedBar(writtenBar(link.piece, number).label)));
      const words = [...labels].join("–");
      return button(words, () => link.steer("set_loop", loop), {
        className: "small",
        ariaLabel: `Loop ${words} again`,
      });
    });
    byId("earlier-loops").replaceChildren(...buttons);
  }
  link.on("lesson", show);
  link.on("piece", show);
}
