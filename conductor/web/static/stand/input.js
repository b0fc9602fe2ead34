// The one input that is open at this stand.

import { byId, setText } from "../common/dom.js";
import { openMicrophone } from "../inputs/microphone.js";
import { openMidi } from "../inputs/midi.js";
import { openTap } from "../inputs/tap.js";

const ABSENT = {
  midi: "No MIDI instrument is plugged in.",
  mic: "The microphone is silent. Touch the screen, or plug it in again.",
};

export class StandInput {
  // The one that is open, which may not be the one that was asked for.
  microphoneId = "";
  #source = null;
  #closeDevice = null;
  #closeTap = null;
  #present = true;
  #isMuted = false;
  #opening = Promise.resolve();

  constructor(link) {
    this.link = link;
    link.on("welcome", () => this.#report());
  }

  // While the stand plays something back, its microphone would take that for the player.
  set muted(isMuted) {
    if (isMuted === this.#isMuted) return;
    this.#isMuted = isMuted;
    this.#report();
  }

  // Opening waits for the user's permission, so one change is finished before the next begins.
  use(source, microphoneId) {
    this.#opening = this.#opening.catch(() => null).then(() => this.#open(source, microphoneId ?? ""));
    return this.#opening;
  }

  // Keys count as taps only in a seat: until then they are needed for the form.
  set seated(seated) {
    this.inSeat = seated;
    const tapping = seated && this.#source === "tap";
    if (tapping === (this.#closeTap !== null)) return;
    this.#closeTap?.();
    this.#closeTap = tapping ? openTap(this.link, byId("tap-pad")) : null;
  }

  close() {
    this.#closeDevice?.();
    this.#closeDevice = null;
    this.#source = null;
    this.seated = this.inSeat;
    byId("input").hidden = true;
  }

  async #open(source, microphoneId) {
    const same = source !== "mic" || !microphoneId || microphoneId === this.microphoneId;
    if (source === this.#source && same) return;
    this.close();
    const show = (names) => this.#show(source, names);
    if (source === "mic") {
      const microphone = await openMicrophone(this.link, microphoneId, show);
      this.microphoneId = microphone.deviceId;
      this.#closeDevice = () => microphone.close();
    }
    if (source === "midi") this.#closeDevice = await openMidi(this.link, show);
    if (source === "tap") show(["Tapping"]);
    this.#source = source;
    this.seated = this.inSeat;
    byId("input").hidden = source === "tap";
    byId("tuner").hidden = source !== "mic";
  }

  #report() {
    this.link.send("device", { present: this.#present && !this.#isMuted });
  }

  #show(source, names) {
    this.#present = names.length > 0;
    this.#report();
    setText(byId("instrument"), source === "midi" ? names.join(", ") : "");
    setText(byId("input-warning"), this.#present ? "" : ABSENT[source]);
    byId("input-warning").hidden = this.#present;
  }
}
