// After a stop, or after the computer has slept, the orchestra offers a bar to begin again from.

import { barName } from "./bars.js";
import { button, byId, element, whenChanged } from "./dom.js";

function reason({ slept, mistake }) {
  if (slept) return "Paused while the computer slept.";
  return mistake ? "Stopped after a slip." : "The orchestra has stopped.";
}

export function showOffers(link, mayAccept = () => true) {
  const show = whenChanged((offer) => {
    byId("offer").hidden = offer === null;
    if (offer === null) return;
    byId("offer").replaceChildren(
      element("span", {}, reason(offer)),
      button(`${offer.slept ? "Go on" : "Start again"} at ${barName(offer.label)}`, () => link.steer("start"), {
        className: "primary",
      }),
    );
  });
  link.on("status", ({ offer }) => show(mayAccept() ? offer : null));
}
