// The microphone: its sound goes to the host, which analyses it. docs/kept.md says what becomes of it.

import { declareAudio } from "../common/audio-session.js";
import { localSeconds } from "../common/clock.js";

const HEADER_BYTES = 12; // the time of the block's end, and the sample rate
const BLOCKS_COMPARED = 100;
const BLOCK_SECONDS = 0.02;
const RETRY_MILLISECONDS = 2000;
// Browsers process the sound for speech by default, which ruins a held note.
const UNTREATED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const TROUBLES = {
  NotAllowedError: "The browser may not use the microphone. Allow it for this page, next to the address.",
  NotFoundError: "No microphone was found. Plug one in, or choose tapping.",
};

export const microphoneLack = () =>
  navigator.mediaDevices?.getUserMedia && window.AudioWorkletNode
    ? null
    : "This browser gives no microphone. Open the link in a recent Chrome, Edge, Firefox or Safari.";

export async function listMicrophones() {
  const devices = await navigator.mediaDevices.enumerateDevices();
  return devices.filter((device) => device.kind === "audioinput").map((device) => [device.deviceId, device.label]);
}

// `show` is given the microphone's name in a list, which is empty while it is away or the browser holds it back.
// The result has `close`, and the `deviceId` that was opened: the usual one, if none was named or that one has gone.
export async function openMicrophone(link, deviceId, show) {
  declareAudio({ recording: true });
  const microphone = new Microphone(link, deviceId, show);
  try {
    await microphone.open();
  } catch (error) {
    microphone.close();
    throw new Error(TROUBLES[error.name] ?? "The microphone could not be opened. Close other programs that use it.");
  }
  return microphone;
}

class Microphone {
  deviceId = "";
  #context = new AudioContext({ latencyHint: "interactive" });
  #closing = new AbortController();
  #offsets = [];
  #latency = 0;
  #wanted;
  #track = null;
  #capture = null;

  constructor(link, deviceId, show) {
    Object.assign(this, { link, show });
    this.#wanted = deviceId;
  }

  async open() {
    await this.#context.audioWorklet.addModule(new URL("capture.js", import.meta.url));
    // One input channel makes the browser mix a stereo interface down, so either of its sockets is heard.
    const options = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };
    this.#capture = new AudioWorkletNode(this.#context, "capture", options);
    this.#capture.port.onmessage = ({ data }) => this.#forward(data);
    this.#context.onstatechange = () => this.#report();
    // After a reload or a sleep, some browsers let sound run only from the next touch.
    for (const kind of ["pointerup", "keydown", "visibilitychange"]) {
      document.addEventListener(kind, () => this.#context.resume(), { signal: this.#closing.signal });
    }
    await this.#attach().catch((error) => {
      if (!this.#wanted || !["OverconstrainedError", "NotFoundError"].includes(error.name)) throw error;
      this.#wanted = "";
      return this.#attach();
    });
    this.#context.resume();
  }

  close() {
    this.#closing.abort();
    this.#track?.stop();
    this.#context.close();
    this.link.inputDelaySeconds = 0;
    declareAudio({ recording: false });
  }

  async #attach() {
    // Chrome takes a bare id for a wish, and gives its usual microphone.
    const audio = { ...UNTREATED, ...(this.#wanted && { deviceId: { exact: this.#wanted } }) };
    const stream = await navigator.mediaDevices.getUserMedia({ audio });
    [this.#track] = stream.getAudioTracks();
    if (this.#closing.signal.aborted) return this.#track.stop();
    this.deviceId = this.#track.getSettings().deviceId ?? this.#wanted;
    this.#latency = this.#track.getSettings().latency ?? 0;
    this.link.inputDelaySeconds = this.#latency + BLOCK_SECONDS;
    this.#context.createMediaStreamSource(stream).connect(this.#capture);
    this.#track.onmute = () => this.#report();
    this.#track.onunmute = () => this.#report();
    this.#track.onended = () => this.#seekAgain();
    this.#report();
  }

  #seekAgain() {
    this.#report();
    const retry = () => this.#closing.signal.aborted || this.#attach().catch(() => this.#seekAgain());
    setTimeout(retry, RETRY_MILLISECONDS);
  }

  #report() {
    if (this.#closing.signal.aborted) return;
    const hearing = this.#context.state === "running" && this.#track?.readyState === "live" && !this.#track.muted;
    this.#offsets = [];
    this.show(hearing ? [this.#track.label] : []);
  }

  // Of the recent blocks, the one that reached us soonest gives the best offset between the card's clock and ours.
  #forward({ samples, end }) {
    this.#offsets = [...this.#offsets, localSeconds() - end].slice(-BLOCKS_COMPARED);
    if (!this.link.clock.ready) return;
    const block = new ArrayBuffer(HEADER_BYTES + samples.byteLength);
    const header = new DataView(block);
    header.setFloat64(0, this.link.clock.shared(end + Math.min(...this.#offsets) - this.#latency), true);
    header.setUint32(8, this.#context.sampleRate, true);
    new Int16Array(block, HEADER_BYTES).set(samples);
    this.link.sendSound(block);
  }
}
