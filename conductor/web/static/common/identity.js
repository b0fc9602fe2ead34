// What this tab remembers through a reload, and what this browser remembers from lesson to lesson.

function read(storage, name) {
  try {
    return JSON.parse(window[storage].getItem(name));
  } catch {
    return null; // storage is switched off: all works, but a reload starts afresh
  }
}

function write(storage, name, value) {
  try {
    window[storage].setItem(name, JSON.stringify(value));
  } catch {
    // as above
  }
}

export const recall = (name) => read("sessionStorage", name);
export const remember = (name, value) => write("sessionStorage", name, value);
export const preference = (name) => read("localStorage", name);
export const prefer = (name, value) => write("localStorage", name, value);

// The key is taken out of the address bar, which may be on a projector.
export function takeKey() {
  const key = location.hash.slice(1) || recall("key") || preference("key") || "";
  history.replaceState(null, "", location.pathname);
  remember("key", key);
  return key;
}

const newSecret = [...crypto.getRandomValues(new Uint8Array(16))]
  .map((byte) => byte.toString(16).padStart(2, 0))
  .join("");

// One for the whole browser, so that a second tab is the same pupil. The desk's has a digit more than the stand's.
export function ownSecret() {
  const secret = preference("secret") ?? recall("secret") ?? newSecret;
  prefer("secret", secret);
  remember("secret", secret);
  return location.pathname === "/stand" ? secret : `${secret}d`;
}

export function forgetPupil() {
  for (const name of ["secret", "key", "name", "instrument"]) {
    prefer(name, null);
    remember(name, null);
  }
}
