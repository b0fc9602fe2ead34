// The piece's title, in the heading and on the browser's tab.

import { byId, setText } from "./dom.js";

export function showTitle(link) {
  function show() {
    const title = link.piece && (link.latest.lesson?.title || link.piece.title);
    setText(byId("title"), title ?? "Ripieno");
    document.title = title ? `${title} · Ripieno` : "Ripieno";
  }
  link.on("piece", show);
  link.on("lesson", show);
}
