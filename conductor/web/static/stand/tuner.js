// The level meter, what is heard, the tuner and the tuning A.

import { byId, setText } from "../common/dom.js";
import { noteName, signed } from "../common/format.js";
import { HEARING } from "../common/hearing.js";
import { ownInstrument, ownStatus } from "./own-seat.js";

const IN_TUNE_CENTS = 8;
const A_SECONDS = 6;

export function runTuner(link) {
  link.on("reading", (reading) => {
    byId("level").value = reading.level;
    setText(byId("input-warning"), reading.warning);
    byId("input-warning").hidden = !reading.warning;
    const part = link.piece?.parts[byId("join").elements.part.value - 1];
    const [, , semitones] = link.latest.welcome.instruments.find(([key]) => key === ownInstrument()) ?? [];
    showPitch(reading.pitch === null ? null : reading.pitch - (semitones ?? part?.transposition_semitones ?? 0));
  });
  link.on("status", (status) => {
    const hearing = ownStatus(link, status)?.hearing ?? "";
    setText(byId("hearing"), HEARING[hearing]?.stand ?? "");
    byId("hearing").dataset.hearing = hearing;
    byId("hearing").hidden = !hearing;
  });
  offerA();
}

const concertHertz = () => Number(byId("concert-pitch").value);

// `pitch` is a written MIDI number with a fraction, at A = 440.
function showPitch(pitch) {
  byId("needle").hidden = pitch === null;
  byId("tuner").classList.toggle("idle", pitch === null);
  if (pitch === null) return;
  const tuned = pitch - 12 * Math.log2(concertHertz() / 440);
  const cents = Math.round(100 * (tuned - Math.round(tuned)));
  const inTune = Math.abs(cents) <= IN_TUNE_CENTS;
  setText(byId("tuner-note"), noteName(Math.round(tuned)));
  setText(byId("tuner-words"), inTune ? "in tune" : `${signed(cents)} ${cents > 0 ? "sharp" : "flat"}`);
  byId("needle").style.left = `${50 + cents}%`;
  byId("tuner").classList.toggle("in-tune", inTune);
}

function offerA() {
  let tone = null;
  byId("tuning-a").onclick = () => {
    if (tone !== null) return tone.stop();
    tone = soundA();
    byId("tuning-a").ariaPressed = true;
    tone.onended = () => {
      tone.context.close();
      tone = null;
      byId("tuning-a").ariaPressed = false;
    };
  };
}

function soundA() {
  const context = new AudioContext();
  const tone = new OscillatorNode(context, { type: "triangle", frequency: concertHertz() });
  const volume = new GainNode(context, { gain: 0 });
  volume.gain.setTargetAtTime(0.35, 0, 0.03).setTargetAtTime(0, A_SECONDS - 0.5, 0.1);
  tone.connect(volume).connect(context.destination);
  tone.start();
  tone.stop(A_SECONDS);
  return tone;
}
