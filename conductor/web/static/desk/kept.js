// All that this computer keeps: in one file, to and from another computer, and without the children's sound.

import { byId, download } from "../common/dom.js";
import { onChosen } from "../common/drops.js";
import { notify, showingErrors } from "../common/notices.js";

export function runKept(link) {
  const told = async (path, options) => notify(await (await link.ask(path, options)).text());
  const busy = (action) =>
    showingErrors(async (given) => {
      byId("kept").inert = true;
      await action(given).finally(() => (byId("kept").inert = false));
    });
  byId("export").onclick = busy(async () => {
    download(`ripieno-${new Date().toLocaleDateString("sv")}.zip`, await (await link.ask("export")).blob());
  });
  onChosen(
    byId("import-file"),
    busy((file) => told(`import?${new URLSearchParams({ name: file.name })}`, { method: "POST", body: file })),
  );
  byId("delete-sounds").onclick = busy(async () => {
    if (confirm("Delete all stored sound? The runs and their reports stay."))
      await told("stored-sound", { method: "DELETE" });
  });
}
