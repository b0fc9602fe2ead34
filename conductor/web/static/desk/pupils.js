// The class over the weeks: who is stuck, the weakest bars, the tasks, and each pupil's progress.

import { barHeading, barName, writtenBpm } from "../common/bars.js";
import { button, byId, download, drawTable, element, setChoices, setText } from "../common/dom.js";
import { count, shortDate } from "../common/format.js";
import { showingErrors } from "../common/notices.js";
import { ProgressView } from "../common/progress.js";

const SETTLE_MILLISECONDS = 300; // a class's reports come one after the other

export function runPupils(link, cards, showView) {
  const openPupil = pupilDialog(link, cards);
  const scope = byId("class-scope");
  const piece = () => (scope.value === "piece" && link.latest.lesson.piece) || "";
  let [asked, settling] = [0, null];

  const refresh = showingErrors(async () => {
    if (byId("pupils-view").hidden) return;
    const number = ++asked;
    const [view, tasks] = await Promise.all([link.askJson(`class?piece=${piece()}`), link.askJson("tasks")]);
    if (number !== asked) return;
    byId("piece-work").hidden = !piece();
    drawPupils(view.pupils, !piece(), (pupil) => openPupil(pupil, piece() || pupil.piece, view.pupils));
    drawWeakest(view.weakest, (bar) => {
      link.steer("set_loop", { first: bar });
      showView("stage-view");
    });
    byId("tasks").replaceChildren(...tasks.map((task) => taskRow(link, task, view.pupils)));
  });

  scope.onchange = () => refresh();
  byId("pupils-view").addEventListener("shown", () => {
    suggestTask(link);
    refresh();
  });
  link.on("history", () => {
    clearTimeout(settling);
    settling = setTimeout(refresh, SETTLE_MILLISECONDS);
  });
  byId("history-csv").onclick = showingErrors(async () => {
    download("runs.csv", await (await link.ask(`history.csv?piece=${piece()}`)).blob());
  });
  byId("new-task").onsubmit = showingErrors(async (event) => {
    event.preventDefault();
    const { first, last, bpm } = Object.fromEntries(new FormData(event.target));
    await link.ask("tasks", { method: "POST", body: JSON.stringify({ first, last, bpm: Number(bpm) }) });
  });
}

// The loop and the tempo that the desk has now.
function suggestTask(link) {
  if (link.piece === null || !link.latest.directions) return;
  const { first, last, bpm } = byId("new-task").elements;
  const loop = byId("loop").elements;
  [first.value, last.value] = [loop.first.value, loop.last.value];
  bpm.value = Math.round(
    writtenBpm(link.piece, link.piece.bars[0].number) * link.latest.directions.options.tempo_scale,
  );
}

function drawPupils(pupils, withPiece, open) {
  const rows = pupils.map((pupil) => [
    button(pupil.name, () => open(pupil), { className: "small" }),
    [withPiece && pupil.title, pupil.part_name].filter(Boolean).join(": "),
    String(pupil.runs),
    pupil.date && shortDate(pupil.date),
    pupil.percents.length > 0 ? `${pupil.percents.join(" → ")}%` : "",
    pupil.stuck ? element("strong", { className: "stuck" }, "Stuck") : "",
  ]);
  const headings = ["Pupil", withPiece ? "Last played" : "Part", "Runs", "Last run", "Right, lately", ""];
  byId("pupils").replaceChildren(rows.length > 0 ? drawTable([headings, ...rows]) : "Nobody has taken a seat yet.");
}

function drawWeakest(bars, loop) {
  const rows = bars.map(({ bar, label, right_percent: percent, pupils }) => {
    const name = element("strong", {}, barHeading(label));
    const action = button("Loop", () => loop(bar), { className: "small", ariaLabel: `Loop ${barName(label)}` });
    return element(
      "li",
      {},
      element("span", {}, name, ` ${percent}% right. ${count(pupils, "pupil")} slipped.`),
      action,
    );
  });
  byId("weakest").replaceChildren(...(rows.length > 0 ? rows : [element("li", { className: "hint" }, "None so far.")]));
}

function taskRow(link, { id, label, bpm, done }, pupils) {
  const names = (some) => some.map(({ id, name }) => name + (done[id] ? " (tapped)" : "")).join(", ");
  const finished = pupils.filter((pupil) => pupil.id in done);
  const trying = pupils.filter((pupil) => pupil.runs > 0 && !(pupil.id in done));
  const remove = showingErrors(() => link.ask(`tasks/${id}`, { method: "DELETE" }));
  return element(
    "li",
    {},
    element(
      "span",
      {},
      element("strong", {}, `${label} at ${bpm}`),
      element("small", { className: "done" }, `Done: ${names(finished) || "nobody yet"}`),
      trying.length > 0 ? element("small", {}, `Not yet: ${names(trying)}`) : null,
    ),
    button("Remove", remove, { className: "small", ariaLabel: `Remove the task ${label}` }),
  );
}

// Returns the function that opens it.
function pupilDialog(link, cards) {
  const [dialog, progress, same] = [byId("pupil"), new ProgressView(link, cards), byId("same-pupil")];
  let pupil = null;
  const change = (path, fields) =>
    link.ask(`pupils/${pupil.id}/${path}`, { method: "POST", body: JSON.stringify(fields) });
  byId("pupil-progress").append(progress.node);
  byId("rename-pupil").onclick = showingErrors(async () => {
    const name = prompt("The pupil's name", pupil.name);
    if (!name) return;
    await change("rename", { name });
    setText(byId("pupil-name"), name);
  });
  same.onchange = showingErrors(async () => {
    const [into, name] = [same.value, same.selectedOptions[0].text];
    same.value = "";
    if (!confirm(`Give all of ${pupil.name}'s runs and devices to ${name}? This cannot be undone.`)) return;
    await change("merge", { into });
    dialog.close();
  });
  byId("delete-pupil").onclick = showingErrors(async () => {
    if (!confirm(`Delete ${pupil.name}, with all their runs, reports and sound? This cannot be undone.`)) return;
    await link.ask(`pupils/${pupil.id}`, { method: "DELETE" });
    dialog.close();
  });
  return (chosen, piece, pupils) => {
    pupil = chosen;
    setText(byId("pupil-name"), pupil.name);
    const others = pupils
      .filter(({ id }) => id !== pupil.id)
      .map(({ id, name, runs }) => [id, `${name} (${count(runs, "run")})`]);
    setChoices(same, [["", "The same pupil as…"], ...others]);
    dialog.showModal();
    progress.show(piece, pupil.id);
  };
}
