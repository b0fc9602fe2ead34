// Each seat's tempo, and its lead or lag, over the last half minute of playing.

import { byId, svgElement } from "../common/dom.js";
import { playerName, signed } from "../common/words.js";

const STEP_SECONDS = 0.25;
const STEPS = 120;
const MARGIN = { left: 40, right: 84, top: 10, bottom: 10 };
const LABEL_PIXELS = 14;
const DASHES = ["", "7 4", "2 4", "10 3 2 3"];

const PLOTS = [
  { id: "tempo-plot", measure: (seat) => seat.bpm, scale: tempoScale, label: String },
  { id: "lead-plot", measure: (seat) => seat.ahead_seconds * 1000, scale: leadScale, label: signed },
];

export function runPlots(link) {
  let history = [];
  const drawAll = () => {
    for (const plot of PLOTS) draw(plot, history);
  };
  link.on("piece", () => {
    history = [];
  });
  link.on("status", (status) => {
    const last = history.at(-1);
    if (last && (status.state !== "playing" || status.time - last.time < STEP_SECONDS)) return;
    history = [...history.filter(({ state }) => state === "playing"), status].slice(-STEPS);
    if (!document.hidden) drawAll();
  });
  new ResizeObserver(drawAll).observe(byId("tempo-plot"));
}

function tempoScale(values) {
  const low = Math.floor(Math.min(...values) / 10 - 0.3) * 10;
  return [low, Math.ceil(Math.max(...values) / 10 + 0.3) * 10];
}

function leadScale(values) {
  const widest = Math.max(...values.map(Math.abs));
  const reach = [50, 100, 200].find((limit) => widest <= limit) ?? 400;
  return [-reach, reach];
}

function draw({ id, measure, scale, label }, history) {
  const { clientWidth: width, clientHeight: height } = byId(id);
  if (width === 0 || history.length === 0) return;
  const [low, high] = scale(history.flatMap((status) => status.seats.map(measure)));
  const right = width - MARGIN.right;
  const x = (step) => right - ((history.length - 1 - step) / (STEPS - 1)) * (right - MARGIN.left);
  const y = (value) => {
    const share = Math.max(0, Math.min(1, (high - value) / (high - low)));
    return MARGIN.top + share * (height - MARGIN.top - MARGIN.bottom);
  };
  const grid = [low, (low + high) / 2, high].flatMap((value) => [
    svgElement("path", { class: "grid", d: `M${MARGIN.left} ${y(value)}H${right}` }),
    svgElement("text", { x: MARGIN.left - 6, y: y(value), "text-anchor": "end" }, label(value)),
  ]);
  const { seats } = history.at(-1);
  const humans = seats.filter((seat) => seat.held_by === "human");
  const lines = [...seats.filter((seat) => !humans.includes(seat)), ...humans].map((seat) => {
    const points = history.map((status, step) => `${x(step)},${y(measure(status.seats[seat.part - 1]))}`);
    const dashes = DASHES[humans.indexOf(seat) % DASHES.length] ?? "";
    return svgElement("polyline", { class: seat.held_by, points: points.join(" "), "stroke-dasharray": dashes });
  });
  const names = endLabels(seats, humans, (seat) => y(measure(seat)), height).map(({ text, top, kind }) =>
    svgElement("text", { class: kind, x: right + 6, y: top }, text),
  );
  byId(id).replaceChildren(svgElement("svg", { width, height, "aria-hidden": true }, ...grid, ...lines, ...names));
}

// Each human's line is named at its end, and the agents' together. Names are pushed apart so that all can be read.
function endLabels(seats, humans, yOf, height) {
  const name = (seat) => (seat.players.length === 1 ? playerName(seat.players[0].player) : seat.name).slice(0, 10);
  const labels = humans.map((seat) => ({ text: name(seat), top: yOf(seat), kind: "human" }));
  const agent = seats.find((seat) => !humans.includes(seat));
  if (agent) labels.push({ text: "agents", top: yOf(agent), kind: "agent" });
  labels.sort((a, b) => a.top - b.top);
  labels.forEach((label, index) => {
    const lowest = height - MARGIN.bottom - (labels.length - 1 - index) * LABEL_PIXELS;
    label.top = Math.min(lowest, Math.max(label.top, index ? labels[index - 1].top + LABEL_PIXELS : 0));
  });
  return labels;
}
