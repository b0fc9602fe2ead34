// After a run: the table of the whole class, and each player's report.

import { byId, download, drawTable, setText } from "../common/dom.js";
import { showingErrors } from "../common/notices.js";

export function runClassReports(link, cards) {
  let announced;

  // Reports come one by one, and the next must not close one that is being read.
  function showCards(reports) {
    const shown = byId("reports").children;
    reports.forEach((report, index) => {
      const text = JSON.stringify(report);
      if (shown[index]?.report === text) return;
      const drawn = Object.assign(cards.card(report), { report: text });
      if (shown[index]) shown[index].replaceWith(drawn);
      else byId("reports").append(drawn);
    });
    while (shown.length > reports.length) shown[reports.length].remove();
  }

  link.on("reports", ({ reports, table, state }) => {
    if (table === undefined) return; // a pupil's, who is on their way to a stand
    setText(byId("reports-state"), state);
    showCards(reports);
    byId("class-table").hidden = reports.length === 0;
    byId("class-csv").hidden = reports.length === 0;
    byId("class-table").replaceChildren(reports.length > 0 ? drawTable(table) : "");
    const newest = reports.at(-1)?.id;
    if (newest !== announced)
      byId("reports-tab").classList.toggle("news", Boolean(newest) && byId("reports-view").hidden);
    announced = newest;
  });
  link.on("lesson", ({ has_plan: hasPlan }) => (byId("save-plan").hidden = !hasPlan));
  const saving = (path) => showingErrors(async () => download(path, await (await link.ask(path)).blob()));
  byId("class-csv").onclick = saving("class.csv");
  byId("save-plan").onclick = saving("plan.json");
  byId("finish-run").onclick = showingErrors(() => link.ask("reports", { method: "POST" }));
}
