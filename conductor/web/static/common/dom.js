// Building the page. Strings always become text nodes, so a name or a title is never read as markup.

export const byId = (id) => document.getElementById(id);

// Without the controls, such as U+202E, that would turn round the text beside a name. Other values pass as they are.
const upright = (text) => (typeof text === "string" ? text.replace(/[\u202a-\u202e\u2066-\u2069]/g, "") : text);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child !== null).map(upright));
  return node;
}

export function svgElement(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.map(upright));
  return node;
}

export function button(label, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, label);
}

// Writing the same text again would make a screen reader say it again.
export function setText(node, text) {
  if (node.textContent !== upright(text)) node.textContent = upright(text);
}

// Choices are [value, label] pairs. The one that was chosen stays so, if it is still there.
export function setChoices(select, choices) {
  const chosen = select.value;
  select.replaceChildren(...choices.map(([value, label]) => new Option(upright(label), value)));
  if (choices.some(([value]) => String(value) === chosen)) select.value = chosen;
}

// Show the server's value in a control, unless it is being dragged or typed in.
export function showValue(input, value) {
  if (input.type === "checkbox") input.checked = value;
  else if (!input.matches(":active, [type=text]:focus")) input.value = value;
}

// Wrap a function that rebuilds part of the page, so that focus is not lost while its data stays the same.
export function whenChanged(draw) {
  let drawn;
  return (data) => {
    const text = JSON.stringify(data);
    if (text !== drawn) draw(data);
    drawn = text;
  };
}

// Whether a key press belongs to the control that has the focus.
export function isForControl(event) {
  if (event.target.closest("textarea, select, dialog, input:not([type=checkbox], [type=range], [type=radio])")) {
    return true;
  }
  return [" ", "Enter"].includes(event.key) && event.target.matches("input, a, summary, button:not(.tap-pad)");
}

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: upright(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// The first row is the headings. A cell is text, or a node.
export function drawTable([headings, ...rows]) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const body = element("tbody", {}, ...rows.map((row) => line("td", row)));
  return element("table", {}, element("thead", {}, line("th", headings)), body);
}
