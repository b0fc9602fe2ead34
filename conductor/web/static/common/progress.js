// One pupil's progress on a piece: a row for each run, a cell for each bar, and any run's report.

import { barName, gradeOf, shortBarName } from "./bars.js";
import { button, element, setChoices } from "./dom.js";
import { count, shortDate } from "./format.js";
import { showingErrors } from "./notices.js";

const GRADE_WORDS = { clean: "all right", shaky: "a slip", weak: "several slips", unjudged: "not judged" };
const GRADE_SIGNS = { clean: "", shaky: "•", weak: "×", unjudged: "" };

export class ProgressView {
  #pupil = "";
  #runs = [];
  #asked = 0;
  #piece = element("select", { ariaLabel: "Piece", onchange: () => this.refresh() });
  #words = element("p", { role: "status" });
  #table = element("div", { className: "card table progress-table" });
  #older = button("Older runs", () => this.refresh(this.#runs.length));
  #report = element("div");
  node = element(
    "div",
    { className: "progress-view" },
    this.#piece,
    this.#words,
    this.#report,
    this.#table,
    this.#older,
  );

  constructor(link, cards) {
    Object.assign(this, { link, cards });
    link.on("history", () => this.node.closest("dialog[open]") && this.refresh());
  }

  // A pupil's own stand names nobody.
  show(piece, pupil = "") {
    this.#pupil = pupil;
    setChoices(this.#piece, [[piece ?? "", ""]]);
    for (const part of [this.#report, this.#table, this.#words]) part.replaceChildren();
    return this.refresh();
  }

  refresh = showingErrors(async (skip = 0) => {
    const [piece, asked] = [this.#piece.value, ++this.#asked];
    const query = new URLSearchParams({ piece, pupil: this.#pupil, skip });
    const { total, runs, pieces } = await this.link.askJson(`progress?${query}`);
    if (asked !== this.#asked) return;
    this.#runs = [...this.#runs.slice(0, skip), ...runs];
    setChoices(this.#piece, total > 0 ? pieces : [[piece, "This piece"], ...pieces]);
    this.#piece.hidden = pieces.length === 0;
    this.#words.replaceChildren(summary(total, this.#runs));
    this.#table.hidden = total === 0;
    this.#table.replaceChildren(this.#drawTable());
    this.#older.hidden = this.#runs.length >= total;
  });

  #drawTable() {
    const labels = new Map(this.#runs.flatMap((run) => run.bars.map(([bar, label]) => [bar, label])));
    const bars = [...labels].sort(([one], [other]) => one - other);
    const headings = ["Run", "Right", "Tempo"].map((words) => element("th", { scope: "col" }, words));
    const numbers = bars.map(([, label]) => element("th", { scope: "col", className: "bar" }, shortBarName(label)));
    const head = element("thead", {}, element("tr", {}, ...headings, ...numbers));
    return element("table", {}, head, element("tbody", {}, ...this.#runs.map((run) => this.#row(run, bars))));
  }

  #row(run, bars) {
    const open = button(shortDate(run.date), () => this.#open(run), { className: "small", disabled: !run.reported });
    open.title = [run.part_name, run.played, run.from_home ? "from home" : ""].filter(Boolean).join(" · ");
    const mark = run.right_percent === null ? (run.source === "tap" ? "taps" : "–") : `${run.right_percent}%`;
    const grades = new Map(run.bars.map(([bar, , right, faults]) => [bar, gradeOf(right, faults)]));
    const cells = bars.map(([bar, label]) => {
      const grade = grades.get(bar);
      const title = `${barName(label)}: ${GRADE_WORDS[grade] ?? "not played"}`;
      return element("td", { className: `bar ${grade ?? ""}`, title }, GRADE_SIGNS[grade] ?? "");
    });
    const figures = [mark, String(run.bpm ?? "–")].map((text) => element("td", {}, text));
    return element("tr", {}, element("td", {}, open), ...figures, ...cells);
  }

  #open = showingErrors(async (run) => {
    const card = this.cards.card(await this.link.askJson(`runs/${run.id}/card`));
    if (this.link.latest.welcome.teacher) card.firstChild.append(button("Delete", () => this.#delete(run)));
    this.#report.replaceChildren(card);
    card.scrollIntoView({ block: "nearest" });
  });

  #delete = showingErrors(async (run) => {
    if (!confirm("Delete this run and its report for good?")) return;
    await this.link.ask(`runs/${run.id}`, { method: "DELETE" });
    this.#report.replaceChildren();
  });
}

function summary(total, runs) {
  if (total === 0) return "No run of this piece has been kept yet.";
  const marks = runs.map((run) => run.right_percent).filter((percent) => percent !== null);
  const change = marks.length > 1 ? `, from ${marks.at(-1)}% to ${marks[0]}% right` : "";
  return `${count(total, "run")}${runs.length === total ? change : ""}. Each cell is a bar: • has a slip, and × several.`;
}
