// One player's report: its verdict, its bars to hear from, the passages to practise, and the whole of it on request.

import { barName, gradeOf, shortBarName } from "./bars.js";
import { button, download, element, setText } from "./dom.js";
import { notify, showingErrors } from "./notices.js";

export class ReportCards {
  // `afterLoop` and `afterHear` let the page show its music or its stage.
  constructor(link, playback, { afterLoop, afterHear = () => {} }) {
    Object.assign(this, { link, playback, afterLoop, afterHear });
    playback.watch(showHeard);
  }

  card(report, { open = false } = {}) {
    const { link } = this;
    const { piece, options } = link.latest.lesson;
    const isOfThisPiece = JSON.stringify(report.piece) === JSON.stringify(piece && { id: piece, options });
    const maySteer = isOfThisPiece && link.latest.room.may_steer;
    const hear = (bar) => {
      this.playback.play({ path: `${report.url}/sound`, name: "your take", isOfThisPiece }, bar);
      if (isOfThisPiece) this.afterHear();
    };
    const toggle = ({ target }) => (target.ariaPressed === "true" ? this.playback.stop() : hear());
    const save = showingErrors(async () => download(`${report.name}.html`, await (await link.ask(report.url)).blob()));
    const actions = [
      report.can_hear
        ? button("Hear it with the orchestra", toggle, { className: "hear-take", ariaPressed: false })
        : null,
      maySteer ? this.#rememberButton(report) : null,
      button("Save", save),
    ];
    const node = element(
      "article",
      { className: "report card" },
      element("div", { className: "heading" }, element("h3", {}, `${report.name} · ${report.part_name}`), ...actions),
      element("p", {}, report.summary),
      ...barButtons(report, hear),
      element(
        "ul",
        { className: "passages", ariaLabel: "Passages to practise" },
        ...report.passages.map((passage) => this.#passageRow(passage, maySteer)),
      ),
      this.#whole(report, open),
    );
    node.dataset.sound = `${report.url}/sound`;
    return node;
  }

  #rememberButton(report) {
    const remember = button(report.remembered ? "Remembered" : "Remember this run", null, {
      disabled: report.remembered,
      title: "The orchestra will expect this player's timing and loudness",
    });
    remember.onclick = async () => {
      remember.disabled = true;
      try {
        notify(await (await this.link.ask(`${report.url}/remember`, { method: "POST" })).text());
        setText(remember, "Remembered");
      } catch (error) {
        notify(error.message);
        remember.disabled = false;
      }
    };
    return remember;
  }

  #passageRow({ first, last, label, why }, maySteer) {
    const loop = () => {
      this.link.steer("set_loop", { first, last });
      this.afterLoop();
    };
    const words = element("span", {}, element("strong", {}, label), ` ${why}`);
    const action = maySteer ? button("Loop", loop, { ariaLabel: `Loop ${label}`, className: "small" }) : null;
    return element("li", {}, words, action);
  }

  #whole(report, open) {
    const whole = element("details", {}, element("summary", {}, "The whole report"));
    whole.ontoggle = showingErrors(async () => {
      if (whole.children.length > 1) return;
      const srcdoc = await (await this.link.ask(report.url)).text();
      whole.append(element("iframe", { title: `Report of ${report.name}`, sandbox: "", srcdoc }));
    });
    whole.open = open;
    return whole;
  }
}

function barButtons({ bars, can_hear: canHear }, hear) {
  if (bars.length === 0) return [];
  const buttons = bars.map(([bar, label, right, faults]) => {
    const className = `bar ${gradeOf(right, faults)}`;
    const ariaLabel = `Hear from ${barName(label)}`;
    return button(shortBarName(label), () => hear(bar), { className, ariaLabel, value: bar, disabled: !canHear });
  });
  const hint = canHear
    ? "Choose a bar to hear it from there."
    : "This run's sound is not stored, so it cannot be heard.";
  return [element("div", { className: "bars" }, ...buttons), element("small", {}, hint)];
}

function showHeard(place) {
  for (const card of document.querySelectorAll(".report")) {
    const isHeard = card.dataset.sound === place?.what.path;
    card.querySelector(".hear-take")?.setAttribute("aria-pressed", isHeard);
    for (const bar of card.querySelectorAll(".bar")) bar.ariaCurrent = isHeard && Number(bar.value) === place.bar;
  }
}
