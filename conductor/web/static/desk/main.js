// The teacher's desk.

import { byId, element } from "../common/dom.js";
import { Link } from "../common/link.js";
import { offerListening } from "../common/listen.js";
import { watchConnection } from "../common/notices.js";
import { Playback } from "../common/playback.js";
import { runPractice } from "../common/practice.js";
import { ReportCards } from "../common/report-card.js";
import { showTitle } from "../common/title.js";
import { runGroove } from "../groove/editor.js";
import { runClassReports } from "./class-reports.js";
import { runClassroom } from "./classroom.js";
import { runDoctor } from "./doctor.js";
import { runInvitation } from "./invitation.js";
import { runKept } from "./kept.js";
import { runLibrary } from "./library.js";
import { runMixer } from "./mixer.js";
import { runPlots } from "./plots.js";
import { runPupils } from "./pupils.js";
import { runRecordings } from "./recordings.js";
import { runSounds } from "./sounds.js";
import { runStage } from "./stage.js";
import { runThisPiece } from "./this-piece.js";
import { runTransport } from "./transport.js";

const link = new Link();
const tabs = [...document.querySelectorAll("[data-view]")];
let shownPiece;

function showView(id) {
  for (const tab of tabs) {
    const chosen = tab.dataset.view === id;
    tab.ariaCurrent = chosen ? "page" : null;
    byId(tab.dataset.view).hidden = !chosen;
    if (chosen) tab.classList.remove("news");
  }
  byId(id).dispatchEvent(new Event("shown"));
}

function showPiece({ piece }) {
  tabs[0].disabled = piece === null;
  const warnings = piece?.warnings ?? [];
  byId("warnings").hidden = warnings.length === 0;
  byId("warnings").lastChild.replaceChildren(...warnings.map((text) => element("li", {}, text)));
  if (shownPiece !== (piece?.id ?? null)) showView(piece ? "stage-view" : "library-view");
  shownPiece = piece?.id ?? null;
}

for (const tab of tabs) tab.onclick = () => showView(tab.dataset.view);
byId("quit").onclick = () => confirm("Stop the orchestra for everyone?") && link.send("quit");
const cards = new ReportCards(link, new Playback(link), {
  afterLoop: () => {
    byId("pupil").close();
    showView("stage-view");
  },
});
watchConnection(link);
showTitle(link);
link.on("welcome", ({ teacher, key }) => {
  if (!teacher) location.replace("/stand");
  byId("own-stand").hash = key;
});
link.on("piece", showPiece);
offerListening(link);
runLibrary(link, showView, runRecordings(link, showView));
runThisPiece(link);
runSounds(link);
runStage(link);
runTransport(link);
runPractice(link);
runMixer(link);
runPlots(link);
runClassroom(link);
runInvitation(link);
runClassReports(link, cards);
runPupils(link, cards, showView);
runKept(link);
runGroove(link);
runDoctor(link);
link.open();
