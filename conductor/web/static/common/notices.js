// Telling the user what went wrong, and whether the orchestra is there.

import { joiningForm } from "./ask-to-join.js";
import { button, byId, element } from "./dom.js";
import { forgetPupil } from "./identity.js";

const NOTICE_MILLISECONDS = 12_000;

export function notify(text) {
  const notices = byId("notices");
  // Behind an open dialog it could not be seen.
  const dialog = document.querySelector("dialog[open]");
  (dialog ?? document.body).append(notices);
  dialog?.addEventListener("close", () => notices.parentNode === dialog && document.body.append(notices), {
    once: true,
  });
  if ([...notices.children].some((shown) => shown.firstChild.textContent === text)) return;
  const close = button("×", () => notice.remove(), { ariaLabel: "Dismiss", className: "quiet" });
  const notice = element("p", { className: "notice" }, element("span", {}, text), close);
  notices.append(notice);
  setTimeout(() => notice.remove(), NOTICE_MILLISECONDS);
}

// Wrap an asynchronous action, so that its failure is shown in words.
export function showingErrors(action) {
  return (...values) => action(...values).catch((error) => notify(error.message));
}

function showDismissal({ text, can_ask: canAsk, forget }) {
  if (forget) forgetPupil();
  const heading = element("h1", {}, "Ripieno");
  const again = button("Try again", () => location.reload());
  const message = element(
    "main",
    { className: "full-page-message" },
    heading,
    element("p", { role: "alert" }, text),
    canAsk && location.protocol === "https:" ? joiningForm() : null,
    again,
  );
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  byId("page").hidden = true;
  byId("connection").hidden = true;
  document.body.append(message);
}

export function watchConnection(link) {
  link.on("welcome", () => {
    byId("page").hidden = false;
    byId("connection").hidden = true;
  });
  link.on("lost", () => {
    byId("connection").hidden = false;
  });
  link.on("notice", ({ text }) => notify(text));
  link.on("dismissal", showDismissal);
}
