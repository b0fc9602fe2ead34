// The connection to the server, which reconnects by itself. `on(kind, listener)` hears its messages and "sound".

import { Clock, localSeconds } from "./clock.js";
import { ownSecret, prefer, remember, takeKey } from "./identity.js";
import { Stream } from "./stream.js";

const RETRY_SECONDS = 1;
const SILENCE_SECONDS = 5; // a connection that a sleeping phone lost may never report that it closed
const BACKLOG_BYTES = 256_000; // sound that cannot be sent now is of no use later

// Null if the browser refuses at once.
function openSocket() {
  try {
    return new WebSocket(`${location.origin.replace("http", "ws")}/socket`);
  } catch {
    return null;
  }
}

export class Link {
  clock = new Clock();
  // The newest message of each kind.
  latest = {};
  // How long the instrument in use takes to deliver a note.
  inputDelaySeconds = 0;
  #key = takeKey();
  #secret = ownSecret();
  #listeners = new Map();
  #socket = null;
  #welcomed = false;
  #dismissed = false;
  // Until a WebSocket has worked on this page, every other try is with plain requests.
  #socketWorks = false;
  #streaming = false;
  #heardAt = -Infinity;

  open() {
    this.#connect();
    new Worker(new URL("timer.js", import.meta.url)).onmessage = () => this.#tick();
    addEventListener("hashchange", () => location.reload()); // a new invitation, opened in this tab
  }

  on(kind, listener) {
    this.#listeners.set(kind, [...(this.#listeners.get(kind) ?? []), listener]);
  }

  get piece() {
    return this.latest.piece?.piece ?? null;
  }

  send(kind, fields = {}) {
    if (this.#welcomed) this.#socket.send(JSON.stringify({ kind, ...fields }));
  }

  steer(kind, fields = {}) {
    this.send("steer", { command: { kind, ...fields } });
  }

  sendSound(buffer) {
    if (this.#welcomed && this.#socket.bufferedAmount < BACKLOG_BYTES) this.#socket.send(buffer);
  }

  // Like fetch, but a refusal throws an Error that holds the server's words.
  async ask(path, options = {}) {
    const headers = { Authorization: `Bearer ${this.#secret}` };
    const response = await fetch(`/api/${path}`, { ...options, headers }).catch(() => {
      throw new Error("The orchestra did not answer. Try again when it is back.");
    });
    if (!response.ok) throw new Error(await response.text());
    return response;
  }

  async askJson(path, options) {
    return (await this.ask(path, options)).json();
  }

  #connect() {
    const socket = (!this.#streaming && openSocket()) || new Stream(this.#secret);
    socket.binaryType = "arraybuffer";
    socket.onopen = () => socket.send(JSON.stringify({ kind: "hello", key: this.#key, secret: this.#secret }));
    socket.onmessage = ({ data }) => this.#receive(data);
    socket.onclose = () => this.#drop();
    this.#socket = socket;
    this.#heardAt = localSeconds();
  }

  #drop() {
    Object.assign(this.#socket, { onopen: null, onmessage: null, onclose: null }).close();
    this.#socket = null;
    if (!this.#welcomed) this.#streaming = !this.#socketWorks && !this.#streaming;
    const triesAtOnce = this.#streaming && !this.latest.welcome;
    this.#welcomed = false;
    this.#heardAt = localSeconds();
    if (this.#dismissed) return;
    if (triesAtOnce) this.#connect();
    else this.#emit("lost");
  }

  #tick() {
    const silence = localSeconds() - this.#heardAt;
    if (this.#socket === null) {
      if (!this.#dismissed && silence > RETRY_SECONDS) this.#connect();
    } else if (silence > SILENCE_SECONDS) this.#drop();
    else this.#ping();
  }

  #ping() {
    const delay = Math.min(this.clock.delaySeconds + this.inputDelaySeconds, 2);
    this.send("ping", { sent: localSeconds(), delay_seconds: delay });
  }

  #receive(data) {
    this.#heardAt = localSeconds();
    if (typeof data !== "string") return this.#emit("sound", data);
    const message = JSON.parse(data);
    if (message.kind === "pong") this.clock.learn(message.sent, message.time, this.#heardAt);
    if (message.kind === "dismissal") this.#dismissed = true;
    // Reloading a piece with a new plan, or coming back after a sleep, must not rebuild what is on the stand.
    if (message.kind === "piece" && this.latest.piece && message.piece?.id === this.piece?.id) return;
    if (message.kind === "piece") this.latest = { ...this.latest, status: null, directions: null };
    if (message.kind === "welcome") this.#enter(message.key);
    this.latest[message.kind] = message;
    this.#emit(message.kind, message);
  }

  #enter(key) {
    this.#key = key;
    this.#socketWorks ||= !(this.#socket instanceof Stream);
    remember("key", key);
    if (key) prefer("key", key);
    this.#welcomed = true;
    this.#ping();
  }

  #emit(kind, message) {
    for (const listener of this.#listeners.get(kind) ?? []) listener(message);
  }
}
