// Hearing a part or a take in this browser alone. Its sound comes in excerpts, each fetched while the last one plays.

import { notify } from "./notices.js";

const START_SECONDS = 0.1;
const TICK_MILLISECONDS = 40;

export class Playback {
  #playing = null;
  #watchers = [];

  constructor(link) {
    this.link = link;
    link.on("piece", () => this.stop());
    link.on("dismissal", () => this.stop());
    let wasPlaying = false;
    link.on("directions", ({ state }) => {
      if (state === "playing" && !wasPlaying) this.stop();
      wasPlaying = state === "playing";
    });
  }

  // `watcher` is told what is heard and the place in it, { what, bar, offset }, and null when it stops.
  watch(watcher) {
    this.#watchers.push(watcher);
  }

  // Call it during a touch or a click, or an iPhone stays silent. `what.path` is the route, with any query.
  async play(what, bar) {
    this.stop();
    const playing = { what, context: new AudioContext(), places: [], shown: null };
    playing.timer = setInterval(() => this.#tick(playing), TICK_MILLISECONDS);
    this.#playing = playing;
    this.#tell({ what, bar: null, offset: 0 });
    try {
      await this.#playExcerpts(playing, bar ? { bar } : {});
    } catch (error) {
      if (playing === this.#playing) notify(error.message);
    }
    if (playing === this.#playing) this.stop();
  }

  stop() {
    if (this.#playing === null) return;
    clearInterval(this.#playing.timer);
    this.#playing.context.close();
    this.#playing = null;
    this.#tell(null);
  }

  async #playExcerpts(playing, first) {
    const { context, what } = playing;
    const until = (time) => new Promise((done) => setTimeout(done, 1000 * (time - context.currentTime)));
    let [due, end] = [0, 0];
    for (let start = first; start !== null && playing === this.#playing; ) {
      const query = new URLSearchParams({ ...what.query, ...start });
      const form = await (await this.link.ask(`${what.path}?${query}`)).formData();
      const about = JSON.parse(form.get("about"));
      const buffer = await context.decodeAudioData(await form.get("sound").arrayBuffer());
      if (playing !== this.#playing) return;
      const begin = Math.max(due, context.currentTime + START_SECONDS);
      const source = new AudioBufferSourceNode(context, { buffer });
      source.connect(context.destination);
      source.start(begin);
      playing.places.push(...about.places.map(([seconds, ...place]) => [begin + seconds, ...place]));
      [due, end] = [begin + about.length_seconds, begin + buffer.duration];
      start = about.next_seconds === null ? null : { seconds: about.next_seconds };
      await until(start === null ? end : begin);
    }
  }

  #tick(playing) {
    const now = playing.context.currentTime - (playing.context.outputLatency ?? 0);
    const place = playing.places.findLast(([time]) => time <= now);
    if (!place || place === playing.shown) return;
    playing.shown = place;
    this.#tell({ what: playing.what, bar: place[1], offset: place[2] });
  }

  #tell(place) {
    for (const watcher of this.#watchers) watcher(place);
  }
}
