// Giving a name, picking a part and an input, and keeping the seat through a reload and from week to week.

import { byId, setChoices, setText } from "../common/dom.js";
import { partNames, partsOf } from "../common/format.js";
import { prefer, preference } from "../common/identity.js";
import { MoreParts } from "../common/more-parts.js";
import { showingErrors } from "../common/notices.js";
import { listMicrophones, microphoneLack } from "../inputs/microphone.js";
import { midiLack } from "../inputs/midi.js";
import { StandInput } from "./input.js";
import { ownPlayer } from "./own-seat.js";
import { keepAwake } from "./wake-lock.js";

const form = byId("join");
const { name, part, source, microphone, instrument } = form.elements;

export function runSeating(link, playback) {
  const input = new StandInput(link);
  const openInput = showingErrors(async () => {
    await input.use(source.value, microphone.value || preference("microphone"));
    await offerMicrophones(input.microphoneId);
  });
  playback.watch((place) => (input.muted = place !== null));
  const more = new MoreParts("Several parts at this stand?");
  let seated = false;
  // Choosing an input is the last touch that is sure to come before the playing.
  const updateWakeLock = keepAwake(() => seated || source.value !== "");

  function show() {
    const player = ownPlayer(link);
    if (player !== null) {
      part.value = player.part;
      more.offer(link.piece.parts, player.also);
    }
    more.besides(Number(part.value));
    // After a reload the orchestra still has the seat, and says which input it was played with.
    if (player !== null && !seated) {
      source.value = player.source;
      openInput();
    }
    seated = player !== null;
    input.seated = seated;
    byId("no-score").hidden = link.piece !== null;
    form.hidden = link.piece === null || seated;
    byId("music").hidden = link.piece === null || !seated;
    byId("leave").hidden = !seated;
    byId("leave").title = seated ? partNames(link.piece, partsOf(player)) : "";
    updateWakeLock();
  }

  part.parentNode.after(more.node);
  part.onchange = () => more.besides(Number(part.value));
  name.value = preference("name") ?? "";
  explainUnavailable("mic", microphoneLack());
  explainUnavailable("midi", midiLack());
  for (const choice of source) choice.onchange = openInput;
  microphone.onchange = () => {
    prefer("microphone", microphone.value);
    openInput();
  };
  form.onsubmit = showingErrors(async (event) => {
    event.preventDefault();
    prefer("name", name.value);
    prefer("instrument", instrument.value);
    await input.use(source.value, microphone.value);
    const seat = { part: Number(part.value), also: more.ticked(), instrument: instrument.value };
    link.send("take_seat", { name: name.value, source: source.value, ...seat });
  });
  byId("leave").onclick = () => link.send("leave_seat");
  link.on("piece", ({ piece }) => {
    const parts = piece?.parts.map((one) => [one.number, one.name]) ?? [];
    setChoices(part, link.latest.welcome.teacher ? [...parts, [0, "Conductor: a tap for each beat"]] : parts);
    more.offer(piece?.parts ?? []);
    show();
  });
  link.on("welcome", ({ instruments }) => {
    if (instrument.length > 0) return;
    setChoices(instrument, [["", "As in the score"], ...instruments]);
    instrument.value = preference("instrument") ?? "";
  });
  link.on("directions", show);
  link.on("dismissal", () => input.close());
}

function explainUnavailable(kind, lack) {
  if (lack === null) return;
  form.querySelector(`[value=${kind}]`).disabled = true;
  setText(byId(`${kind}-hint`), lack);
}

// A browser names its microphones only once one of them has been allowed.
async function offerMicrophones(chosen) {
  const choices = source.value === "mic" ? await listMicrophones() : [];
  if (choices.length > 0) setChoices(microphone, choices);
  if (choices.some(([id]) => id === chosen)) microphone.value = chosen;
  byId("microphone-choice").hidden = choices.length < 2;
}
