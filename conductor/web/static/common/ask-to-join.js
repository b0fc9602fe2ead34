// For a device with no invitation: give the short code and a name, and wait for the teacher's answer.

import { element, setText } from "./dom.js";
import { ownSecret, prefer, preference } from "./identity.js";

const POLL_MILLISECONDS = 1000;
const ENDINGS = {
  refused: "The teacher has not let you in.",
  lapsed: "The teacher has not answered. Ask for the code again.",
};

async function post(path, fields) {
  const body = JSON.stringify({ secret: ownSecret(), ...fields });
  const response = await fetch(`/api/${path}`, { method: "POST", body }).catch(() => {
    throw new Error("The orchestra did not answer. Check that you are on the teacher's Wi-Fi.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}

export function joiningForm() {
  const text = { type: "text", required: true, maxLength: 40 };
  const name = element("input", { ...text, autocomplete: "given-name", value: preference("name") ?? "" });
  const code = element("input", { ...text, autocomplete: "off", inputMode: "numeric" });
  const submit = element("button", { type: "submit", className: "primary" }, "Ask to join");
  const state = element("p", { role: "status" });

  async function ask(event) {
    event.preventDefault();
    submit.disabled = true;
    prefer("name", name.value);
    try {
      let answer = await post("join", { name: name.value, code: code.value });
      setText(state, "Waiting for the teacher to let you in…");
      while (answer === "waiting") {
        await new Promise((done) => setTimeout(done, POLL_MILLISECONDS));
        answer = await post("join/answer");
      }
      if (answer === "accepted") location.replace("/stand");
      else setText(state, ENDINGS[answer]);
    } catch (error) {
      setText(state, error.message);
    }
    submit.disabled = false;
  }

  const labelled = (words, input) => element("label", { className: "stacked" }, words, input);
  const fields = [labelled("The short code", code), labelled("Who is asking", name)];
  return element("form", { className: "ask-to-join card", onsubmit: ask }, ...fields, submit, state);
}
