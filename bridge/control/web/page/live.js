// The page's copy of the bridge's state, and the connection that refreshes it and brings the pictures.
//
// `state` has the parts that page_state.py lists and the `lights` of lights.py, each null while it is not
// available, and `online`, `wasLost`, `locked` and `has_password`.
// It is never changed in place, so a part that is the same object is unchanged.
import { askPictures, drawPictures } from "./preview.js";
import { token } from "./unlock.js";

const SILENCE_MS = 10000; // Wi-Fi can go without closing anything
const RETRY_MS = 500;
const ALWAYS = ["status", "library", "choices", "config", "lights"];

export let state = { online: false };
const views = [];
let wants = ALWAYS;
let waiting = []; // for a state that is newer than their call

// Calls `view` with the state whenever that changes. A view that throws does not stop the others.
export const onState = (view) => views.push(view);

export function redraw() {
  for (const view of views) {
    try {
      view(state);
    } catch (error) {
      reportError(error);
    }
  }
}

// Asks for these parts as well as the usual ones, in place of any that were asked for before.
export function alsoWant(parts) {
  wants = [...ALWAYS, ...parts];
}

// Resolves to a state that includes all that was done before this call, once the bridge is reachable.
export const fresh = () => new Promise((resolve) => waiting.push(resolve));

function withValue(old, [key, ...rest], value) {
  if (key === undefined) return value;
  const inner = withValue(old[key], rest, value);
  return Array.isArray(old) ? old.with(key, inner) : { ...old, [key]: inner };
}

export function connect() {
  if (document.hidden) return void setTimeout(connect, RETRY_MS);
  const socket = new WebSocket(new URL("api/live", location.href).href.replace(/^http/, "ws"));
  let silence, pictures;
  let answering = [];
  const close = () => {
    clearTimeout(silence);
    socket.onopen = socket.onclose = socket.onmessage = null;
    socket.close();
    waiting.push(...answering);
    setTimeout(connect, RETRY_MS);
  };
  const lose = () => {
    close();
    state = { ...state, online: false, wasLost: true };
    redraw();
  };
  const expectAnswer = () => {
    clearTimeout(silence);
    silence = setTimeout(lose, SILENCE_MS);
  };
  const ask = () => {
    if (document.hidden) return close();
    answering = waiting;
    waiting = [];
    pictures = askPictures();
    socket.send(JSON.stringify({ ...pictures.names, token: token(), wants, now: answering.length > 0 }));
    expectAnswer();
  };
  Object.assign(socket, { binaryType: "arraybuffer", onopen: ask, onclose: lose });
  socket.onmessage = ({ data }) => {
    if (typeof data === "string") {
      const changed = JSON.parse(data).reduce((old, [path, value]) => withValue(old, path, value), state);
      state = { ...changed, online: true, wasLost: false };
      return redraw();
    }
    if (data.byteLength) drawPictures(pictures, data, state.status);
    for (const resolve of answering.splice(0)) resolve(state);
    ask();
  };
  expectAnswer();
}

addEventListener("changed", fresh);
