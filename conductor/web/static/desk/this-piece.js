// How the piece on the desk is read and played: its parts, repeats and movement, its plan and its groove.

import { byId, setChoices } from "../common/dom.js";
import { notify, showingErrors } from "../common/notices.js";

export function runThisPiece(link) {
  const form = byId("reading");
  const { movement, no_repeats: noRepeats } = form.elements;
  const splits = ["split_staves", "split_voices", "chords"].map((name) => form.elements[name]);

  function show() {
    const { piece, options, movements, opening, has_plan: hasPlan, has_groove: hasGroove } = link.latest.lesson;
    byId("this-piece").hidden = piece === null && !hasPlan && !hasGroove;
    byId("plan-in-use").hidden = !hasPlan;
    byId("groove-in-use").hidden = !hasGroove;
    form.hidden = piece === null;
    form.inert = opening !== "";
    if (opening) return;
    for (const box of splits) box.checked = options[box.name];
    noRepeats.checked = options.repeats === "none";
    setChoices(movement, [["", "All"], ...movements.map(([number, title]) => [number, `${number}. ${title}`])]);
    movement.value = options.movement ?? "";
    movement.parentNode.hidden = movements.length < 2;
  }

  form.onchange = showingErrors(async () => {
    const query = new URLSearchParams(splits.map((box) => [box.name, box.checked]));
    query.set("repeats", noRepeats.checked ? "none" : "written");
    if (movement.value) query.set("movement", movement.value);
    await link.ask(`library/${link.latest.lesson.piece}/open?${query}`, { method: "POST" }).finally(show);
  });
  const undoing = (path) =>
    showingErrors(async () => notify(await (await link.ask(path, { method: "DELETE" })).text()));
  byId("drop-plan").onclick = undoing("plan.json");
  byId("drop-groove").onclick = undoing("groove/applied");
  byId("add-chords").onclick = showingErrors(() => link.ask("arrange?chords=true", { method: "POST" }));
  link.on("lesson", show);
  link.on("piece", ({ piece }) => (byId("chord-offer").hidden = !piece?.offers_chords));
}
