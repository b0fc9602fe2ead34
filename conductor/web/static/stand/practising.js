// What a pupil does besides playing: steering, the teacher's tasks, hearing their part, and choosing another piece.

import { barAt, writtenBpm } from "../common/bars.js";
import { button, byId, element, setChoices, setText } from "../common/dom.js";
import { showingErrors } from "../common/notices.js";
import { loopFaster, runPractice } from "../common/practice.js";
import { ownInstrument } from "./own-seat.js";

const panel = byId("practising");

export function runPractising(link, playback, music) {
  runPractice(link);
  byId("play").onclick = () => link.steer(link.latest.status.state === "playing" ? "pause" : "start");
  byId("rewind").onclick = () => link.steer("rewind");
  byId("practise").onclick = () => {
    panel.showModal();
    if (link.latest.room.may_steer) offerPieces(link);
  };
  byId("hear-part").onclick = () => {
    const what = { path: "part/sound", query: { instrument: ownInstrument() }, name: "your part", isOfThisPiece: true };
    playback.play(what, link.latest.status.state === "ended" ? null : barAt(link.piece, music.quarters).number);
    panel.close();
  };
  byId("stop-hearing").onclick = () => playback.stop();
  playback.watch((place) => {
    byId("stop-hearing").hidden = place === null;
  });
  byId("other-piece").onchange = showingErrors(async ({ target }) => {
    panel.close();
    await link.ask(`library/${target.value}/open`, { method: "POST" });
  });
  link.on("room", ({ may_steer: maySteer }) => {
    for (const part of document.querySelectorAll(".steering")) part.hidden = !maySteer;
    byId("led").hidden = maySteer;
  });
  const showTasks = async () => drawTasks(link, await link.askJson("tasks"));
  link.on("history", () => showTasks().catch(() => null)); // the next change, or a new connection, asks again
}

const offerPieces = showingErrors(async (link) => {
  const pieces = await link.askJson("library");
  const named = pieces.map(({ id, title, level }) => [id, level ? `${title} (level ${level})` : title]);
  setChoices(byId("other-piece"), named);
  byId("other-piece").value = link.latest.lesson.piece ?? "";
});

function drawTasks(link, tasks) {
  byId("tasks-part").hidden = tasks.length === 0;
  const open = tasks.filter((task) => !task.is_done).length;
  setText(byId("open-tasks"), open > 0 ? String(open) : "");
  byId("tasks").replaceChildren(...tasks.map((task) => taskRow(link, task)));
}

function taskRow(link, { first, last, label, bpm, is_done: isDone }) {
  function practise() {
    link.steer("adjust", { changes: { tempo_scale: bpm / writtenBpm(link.piece, first) } });
    link.steer("set_loop", { first, last, faster: loopFaster() });
    panel.close();
  }
  const words = element("span", {}, element("strong", {}, label), ` at ${bpm}`, isDone ? " ✓ Done" : "");
  const hidden = !link.latest.room.may_steer;
  const action = button("Set it up", practise, { className: "small steering", ariaLabel: `Set up ${label}`, hidden });
  return element("li", {}, words, action);
}
