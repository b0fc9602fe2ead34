// Inviting the class: the link, its picture and the short code, and answering those who ask with that code.

import { button, byId, element, setChoices, setText } from "../common/dom.js";
import { showingErrors } from "../common/notices.js";

export function runInvitation(link) {
  let renewing;
  byId("invite").onclick = () => link.send("invite");
  byId("network").onchange = () => link.send("invite", { address: byId("network").value });
  byId("copy-link").onclick = showingErrors(() => navigator.clipboard.writeText(byId("class-link").href));
  link.on("invitation", (invitation) => {
    showInvitation(invitation);
    clearTimeout(renewing);
    renewing = setTimeout(() => byId("invitation").open && link.send("invite"), 1000 * invitation.code_seconds);
  });
  link.on("join_requests", ({ requests }) => {
    for (const list of document.querySelectorAll(".join-requests")) {
      list.replaceChildren(...requests.map((request) => requestRow(link, request)));
    }
  });
}

function requestRow(link, { device, name, address }) {
  const answer = (words, accept, className) =>
    button(words, () => link.send("answer_join", { device, accept }), { className, ariaLabel: `${words}: ${name}` });
  const who = element(
    "span",
    {},
    element("strong", {}, name),
    " asks to join ",
    element("small", {}, `from ${address}`),
  );
  return element(
    "li",
    { className: "banner warning" },
    who,
    answer("Let in", true, "primary small"),
    answer("Refuse", false, "small"),
  );
}

function showInvitation({ url, qr, fingerprint, address, networks, code }) {
  setChoices(
    byId("network"),
    networks.map(([own, adapter]) => [own, `${adapter}: ${own}`]),
  );
  byId("network").value = address;
  byId("network-choice").hidden = networks.length < 2;
  byId("qr").src = qr;
  byId("class-link").href = url;
  setText(byId("class-link"), url);
  setText(byId("short-address"), new URL(url).origin);
  setText(byId("short-code"), `${code.slice(0, 3)} ${code.slice(3)}`);
  setText(byId("fingerprint"), fingerprint);
  if (!byId("invitation").open) byId("invitation").showModal();
}
