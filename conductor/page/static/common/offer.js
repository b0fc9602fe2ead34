// After a stop, the orchestra offers a bar to begin again from.

import { button, byId, whenChanged } from "./dom.js";

export function showOffers(link, mayAccept = () => true) {
  const show = whenChanged((offer) => {
    byId("offer").hidden = offer === null;
    if (offer === null) return;
    byId("offer").replaceChildren(
      offer.mistake ? "The orchestra has stopped. Try again from the slip?" : "The orchestra has stopped.",
      button(`Start again at bar ${offer.label}`, () => link.steer("start"), { className: "primary" }),
    );
  });
  link.on("status", ({ offer }) => show(mayAccept() ? offer : null));
}
