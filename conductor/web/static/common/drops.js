// Files that are dropped anywhere on the page, or chosen with a file button.

export const isSound = (file) => /\.(wav|flac|ogg|aiff?|mp3|m4a|mp4|mov|webm|opus|frames)$/i.test(file.name);

export function onChosen(input, take) {
  input.onchange = () => {
    if (input.files.length > 0) take(input.files[0]);
    input.value = "";
  };
}

// A place that takes its own drops has prevented the default by the time that the event gets here.
export function onDropped(take) {
  const isOurs = (event) => event.dataTransfer.types.includes("Files") && !event.defaultPrevented;
  const highlight = (on) => document.body.classList.toggle("dropping", on);
  addEventListener("dragover", (event) => {
    if (!isOurs(event)) return;
    event.preventDefault();
    highlight(true);
  });
  addEventListener("dragleave", () => highlight(false));
  addEventListener("drop", (event) => {
    highlight(false);
    if (!isOurs(event)) return;
    event.preventDefault();
    if (event.dataTransfer.files.length > 0) take(event.dataTransfer.files[0]);
  });
}
