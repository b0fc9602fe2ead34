// A recording from home: the teacher says whose it is and of which part, and it gets a report like a run.

import { byId, setChoices, setText } from "../common/dom.js";
import { onChosen } from "../common/drops.js";
import { notify, showingErrors } from "../common/notices.js";

// Returns the function that is given a file.
export function runRecordings(link, showView) {
  const dialog = byId("recording");
  const form = dialog.querySelector("form");
  const { pupil, player, part } = form.elements;
  let chosen = null;

  function showName() {
    player.parentNode.hidden = pupil.value !== "";
    player.required = pupil.value === "";
  }

  const handIn = showingErrors(async (file) => {
    if (link.piece === null) throw new Error("Open the piece first, and then drop its recording.");
    const { pupils } = await link.askJson("class");
    const byName = pupils.toSorted((one, other) => one.name.localeCompare(other.name));
    setChoices(pupil, [["", "Someone new"], ...byName.map(({ id, name }) => [id, name])]);
    setChoices(
      part,
      link.piece.parts.map(({ number, name }) => [number, name]),
    );
    setText(byId("recording-name"), `${file.name}, as a take of ${byId("title").textContent}`);
    chosen = file;
    showName();
    dialog.showModal();
  });

  pupil.onchange = showName;
  form.onsubmit = showingErrors(async () => {
    const query = new URLSearchParams({
      name: chosen.name,
      part: part.value,
      pupil: pupil.value,
      player: player.value,
    });
    showView("reports-view");
    notify(`Listening to ${chosen.name}…`);
    await link.ask(`recordings?${query}`, { method: "POST", body: chosen });
  });
  byId("cancel-recording").onclick = () => dialog.close();
  onChosen(byId("recording-file"), handIn);
  return handIn;
}
