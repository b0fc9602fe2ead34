// The pupil's own reports and progress, and handing in a recording from home.

import { byId, setText } from "../common/dom.js";
import { onChosen, onDropped } from "../common/drops.js";
import { notify, showingErrors } from "../common/notices.js";
import { ProgressView } from "../common/progress.js";
import { ReportCards } from "../common/report-card.js";

const closeDialogs = () => {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
};

export function runOwnReports(link, playback) {
  const cards = new ReportCards(link, playback, { afterLoop: closeDialogs, afterHear: closeDialogs });
  const progress = new ProgressView(link, cards);
  const own = () => link.latest.reports.reports.filter((report) => report.is_own);
  let isAwaited = false;
  let shownIds = "";

  function showReports() {
    closeDialogs();
    byId("reports").replaceChildren(
      ...own()
        .toReversed()
        .map((report) => cards.card(report, { open: true })),
    );
    byId("own-report").showModal();
  }

  const handIn = showingErrors(async (file) => {
    closeDialogs();
    notify(`Listening to ${file.name}…`);
    await link.ask(`recordings?${new URLSearchParams({ name: file.name })}`, { method: "POST", body: file });
    showReports();
  });

  link.on("reports", () => {
    const ids = String(own().map((report) => report.id));
    byId("read-report").hidden = ids === "";
    if (isAwaited && ids !== "" && ids !== shownIds) {
      isAwaited = false;
      showReports();
    }
    shownIds = ids;
  });
  link.on("directions", ({ state }) => {
    isAwaited &&= state !== "playing"; // a report must not cover the music
  });
  byId("read-report").onclick = showReports;
  byId("finish-run").onclick = showingErrors(async () => {
    closeDialogs();
    if (link.latest.status.state === "playing") link.steer("pause");
    await link.ask("reports", { method: "POST" });
    isAwaited = true;
  });
  byId("progress").append(progress.node);
  byId("show-progress").onclick = () => {
    closeDialogs();
    byId("progress").showModal();
    progress.show(link.latest.lesson.piece);
  };
  onChosen(byId("recording-file"), handIn);
  onDropped(handIn);
  link.on("room", ({ keep_sound: isKept }) => {
    byId("sound-stored").hidden = !isKept;
    const kept = isKept ? "which stores it." : "and is deleted after the next run.";
    setText(byId("sound-fate"), `The sound goes to the teacher's computer, ${kept}`);
  });
}
