// The library: adding a score, and finding, opening, renaming or removing a piece.

import { button, byId, download, element, setText } from "../common/dom.js";
import { isSound, onChosen, onDropped } from "../common/drops.js";
import { count, shortDate } from "../common/format.js";
import { showingErrors } from "../common/notices.js";

const LEVEL_NAMES = { 1: "Level 1: a first year", 2: "Level 2", 3: "Level 3", 4: "Level 4", 5: "Level 5" };

export function runLibrary(link, showView, handIn) {
  let asked = 0;

  const list = showingErrors(async () => {
    const number = ++asked;
    const pieces = await link.askJson(`library?${new URLSearchParams({ search: byId("search").value })}`);
    if (number !== asked) return;
    const groups = [null, 1, 2, 3, 4, 5].map((level) => [level, pieces.filter((piece) => piece.level === level)]);
    const shelves = groups
      .filter(([, own]) => own.length > 0)
      .flatMap(([level, own]) => [
        element("h3", {}, LEVEL_NAMES[level] ?? "Your scores"),
        element("ul", { className: "repertoire" }, ...own.map(entry)),
      ]);
    byId("repertoire").replaceChildren(...(pieces.length > 0 ? shelves : ["No piece has those words."]));
  });

  const load = showingErrors(async (name, path, body) => {
    showView("library-view");
    showLoading(name);
    try {
      await link.ask(path, { method: "POST", body });
      showView("stage-view");
    } finally {
      showLoading("");
    }
  });
  const add = (file) => load(file.name, `library?${new URLSearchParams({ name: file.name })}`, file);

  const rename = showingErrors(async ({ id, title }) => {
    const given = prompt("The piece's title", title);
    if (given !== null)
      await link.ask(`library/${id}/rename`, { method: "POST", body: JSON.stringify({ title: given }) });
    await list();
  });
  const remove = showingErrors(async ({ id, title, runs }) => {
    const more = runs > 0 ? ` Its ${count(runs, "run")} stay in the pupils' progress.` : "";
    if (confirm(`Remove “${title}” from the library?${more}`)) await link.ask(`library/${id}`, { method: "DELETE" });
    await list();
  });
  const saveText = showingErrors(async ({ id }) => {
    download(`${id}.abc`, await (await link.ask(`library/${id}/text`)).blob());
  });

  function entry(piece) {
    const { id, title, built_in: isBuiltIn, composer, players, opened, runs } = piece;
    const about = [composer, players, opened && `opened ${shortDate(opened)}`, runs > 0 && count(runs, "run")];
    const open = button(null, () => load(title, `library/${id}/open`), { className: "open-piece" });
    open.append(element("strong", {}, title), element("span", {}, about.filter(Boolean).join(" · ")));
    const action = (words, act) =>
      button(words, () => act(piece), { className: "quiet small", ariaLabel: `${words}: ${title}` });
    const own = isBuiltIn ? [] : [action("Rename", rename), action("Remove", remove)];
    const arranged = piece.model_written
      ? [element("small", {}, "Model-written"), action("Save its text", saveText)]
      : [];
    return element("li", {}, open, element("div", { className: "inline" }, ...own, ...arranged));
  }

  link.on("welcome", ({ teacher }) => teacher && list());
  link.on("lesson", ({ opening }) => showLoading(opening));
  byId("library-view").addEventListener("shown", () => link.latest.welcome?.teacher && list());
  byId("search").oninput = () => list();
  onChosen(byId("score-file"), add);
  onDropped((file) =>
    (isSound(file) || (/\.midi?$/i.test(file.name) && !byId("reports-view").hidden) ? handIn : add)(file),
  );
}

function showLoading(name) {
  setText(byId("loading"), name && `Reading ${name}, and seating the orchestra…`);
  byId("loading").hidden = !name;
}
