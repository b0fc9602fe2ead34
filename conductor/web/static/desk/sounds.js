// Which instrument sounds are in use, and the offer of better ones.

import { button, byId, element, setText } from "../common/dom.js";
import { showingErrors } from "../common/notices.js";

const POLL_MS = 500;

export function runSounds(link) {
  let timer;
  const inUse = element("p", { className: "hint", role: "status" });
  const bar = element("progress", { ariaLabel: "Download", hidden: true });
  const trouble = element("p", { className: "banner warning", role: "status", hidden: true });
  const licence = element("pre");
  const fetchBank = showingErrors(async () => {
    await link.ask("sounds", { method: "POST" });
    await refresh();
  });
  const get = button("", fetchBank, { className: "primary" });
  const offered = element(
    "div",
    { className: "card bank-offer", hidden: true },
    element("p", {}, "Strings and piano can sound much better than this small built-in bank."),
    element("p", {}, get, bar),
    trouble,
    element("details", {}, element("summary", {}, "It is free, under the MIT licence"), licence),
  );
  byId("repertoire").after(inUse, offered);

  const refresh = showingErrors(async () => {
    const { name, offer, share, problem, downloaded } = await link.askJson("sounds");
    const busy = share !== null;
    setText(inUse, `Instrument sounds: ${name}${downloaded ? ", from the next score that you open" : ""}.`);
    offered.hidden = offer === null;
    get.disabled = busy;
    bar.hidden = !busy;
    bar.value = share ?? 0;
    trouble.hidden = problem === null;
    setText(trouble, problem ?? "");
    if (offer) {
      setText(get, `Download ${offer.name} (${offer.megabytes} MB)`);
      setText(licence, `From ${offer.source}\n\n${offer.licence}`);
    }
    clearTimeout(timer);
    if (busy) timer = setTimeout(refresh, POLL_MS);
  });

  link.on("welcome", ({ teacher }) => teacher && refresh());
}
