// Applying a take's feel to a pattern: the files, the weights, and the candidates that are kept.

import { button, byId, download, element, setText } from "../common/dom.js";
import { onChosen } from "../common/drops.js";
import { notify, showingErrors } from "../common/notices.js";
import { GroovePlayback } from "./playback.js";
import { drawSketch } from "./sketch.js";
import { Weights } from "./weights.js";

export function runGroove(link) {
  const editor = new GrooveEditor(link);
  link.on("welcome", ({ teacher }) => teacher && showingErrors(() => editor.reload())());
  for (const input of byId("groove-view").querySelectorAll("[type=file]")) {
    const send = showingErrors(async (file) => file && editor.upload(input.dataset.role, file));
    onChosen(input, send);
    input.parentNode.ondragover = (event) => event.preventDefault();
    input.parentNode.ondrop = (event) => {
      event.preventDefault();
      send(event.dataTransfer.files[0]);
    };
  }
  byId("keep").onsubmit = showingErrors(async (event) => {
    event.preventDefault();
    await editor.keep(Object.fromEntries(new FormData(event.target)));
    event.target.reset();
  });
  byId("save-project").onclick = showingErrors(async () => {
    download("groove.json", await (await link.ask("groove/project")).blob());
  });
  byId("save-groove").onclick = showingErrors(() => editor.saveMidi());
  byId("groove-example").onclick = showingErrors(() => editor.openExample());
  byId("apply-groove").onclick = showingErrors(() => editor.apply());
}

class GrooveEditor {
  #changed = showingErrors(() => Promise.all([this.#sketch(), this.#playback.refresh()]));
  #weights = new Weights(this.#changed);
  #playback = new GroovePlayback((choice) => this.#post("sound", { ...choice, settings: this.#weights.settings }));
  #sketches = 0;

  constructor(link) {
    this.link = link;
  }

  async reload() {
    this.#show(await this.link.askJson("groove"));
  }

  async upload(role, file) {
    byId("groove-view").ariaBusy = true;
    try {
      const query = new URLSearchParams({ name: file.name });
      const summary = await this.link.askJson(`groove/${role}?${query}`, { method: "POST", body: file });
      if (role === "project") this.#weights.show(summary.settings);
    } finally {
      byId("groove-view").ariaBusy = false;
      await this.reload();
    }
  }

  async keep(words) {
    const response = await this.#post("keep", { ...words, settings: this.#weights.settings });
    this.#show(await response.json());
  }

  async openExample() {
    const summary = await this.link.askJson("groove/example", { method: "POST" });
    this.#weights.show(summary.settings);
    this.#show(summary);
  }

  async apply() {
    notify(await (await this.#post("applied", this.#weights.settings)).text());
  }

  async saveMidi() {
    download("groove.mid", await (await this.#post("midi", this.#weights.settings)).blob());
  }

  #post(path, value) {
    return this.link.ask(`groove/${path}`, { method: "POST", body: JSON.stringify(value) });
  }

  #show({ names, candidates, settings }) {
    for (const role of ["take", "pattern"]) {
      const caption = byId(`${role}-name`);
      caption.dataset.hint ??= caption.textContent;
      setText(caption, names[role] ?? caption.dataset.hint);
      caption.parentNode.classList.toggle("filled", role in names);
    }
    for (const id of ["groove-editor", "save-project", "save-groove", "apply-groove"])
      byId(id).hidden = settings === null;
    byId("groove-example").hidden = settings !== null;
    if (settings === null) return;
    if (this.#weights.settings === null) this.#weights.show(settings);
    const ticked = this.#playback.choice.candidates;
    byId("candidates").replaceChildren(...candidates.map((one) => this.#row(one, ticked.includes(one.name))));
    this.#changed();
  }

  #row({ name, comment, settings }, checked) {
    const box = element("input", { type: "checkbox", value: name, checked });
    const words = element("span", {}, element("strong", {}, name), " ", element("small", {}, comment));
    const use = () => {
      this.#weights.show(settings);
      this.#changed();
    };
    const forget = showingErrors(async () => this.#show(await (await this.#post("forget", { name })).json()));
    return element(
      "li",
      {},
      element("label", { className: "check" }, box, words),
      button("Use", use, { ariaLabel: `Use ${name}`, className: "small" }),
      button("Forget", forget, { ariaLabel: `Forget ${name}`, className: "small" }),
    );
  }

  async #sketch() {
    const number = ++this.#sketches;
    const sketch = await (await this.#post("sketch", this.#weights.settings)).json();
    if (number !== this.#sketches) return;
    setText(byId("groove-tempo"), `at ${Math.round(sketch.bpm)} quarters a minute; a larger dot is a louder note`);
    drawSketch(byId("sketch"), sketch);
  }
}
