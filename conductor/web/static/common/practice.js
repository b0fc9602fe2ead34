// The practice controls of the desk and the stand. Each is named after its field of the orchestra's options.

import { byId, setChoices, showValue } from "../common/dom.js";
import { keyWords, percent } from "../common/format.js";

const CAPTIONS = {
  tempo_scale: percent,
  transpose_semitones: keyWords,
  follow: (share) => (share === 0 ? "hold tempo" : percent(share)),
  guide: (share) => (share === 0 ? "off" : percent(share)),
  balance_db: (decibels) =>
    decibels === 0 ? "balanced" : `${Math.abs(decibels)} dB ${decibels < 0 ? "softer" : "louder"}`,
  expression: (share) => (share === 0 ? "as written" : percent(share)),
};

const FASTER_SHARE = 0.05;

export const loopFaster = () => (byId("faster").checked ? FASTER_SHARE : 0);

export function runPractice(link) {
  const controls = [...byId("practice").querySelectorAll("[name]")].filter((control) => control.form === null);
  for (const control of controls) {
    control.oninput = () => caption(control, Number(control.value));
    control.onchange = () => link.steer("adjust", { changes: { [control.name]: chosen(control) } });
  }
  const leader = controls.find((control) => control.name === "leader");
  link.on("piece", ({ piece }) => {
    const parts = piece?.parts.map((part) => [part.number, part.name]) ?? [];
    if (leader) setChoices(leader, [["", "Whoever is playing"], ...parts]);
  });
  link.on("directions", ({ options }) => {
    for (const control of controls) {
      showValue(control, options[control.name] ?? "");
      caption(control, options[control.name]);
    }
  });
}

function chosen(control) {
  if (control.type === "checkbox") return control.checked;
  return control.value === "" ? null : Number(control.value);
}

function caption(control, value) {
  if (!(control.name in CAPTIONS)) return;
  control.ariaValueText = CAPTIONS[control.name](value);
  control.nextElementSibling.value = control.ariaValueText;
}
