// Calls the bridge, and asks for the token when it is needed.
import { openDialog } from "./dialog.js";
import { button, element, errorLine, row, setText, toast } from "./dom.js";

export const token = () => localStorage.getItem("token") ?? "";
export const stripPath = (name) => `strips/${encodeURIComponent(name)}`;

async function pair(code) {
  const reply = await call("pair", { method: "POST", body: { code }, ask: false });
  localStorage.setItem("token", (await reply.json()).token);
}

// A QR code's address ends in #pair=CODE.
export async function pairFromAddress() {
  const code = /^#pair=(\d+)$/.exec(location.hash)?.[1];
  if (!code) return;
  history.replaceState(null, "", "#strips");
  await pair(code).then(
    () => toast("This browser is paired."),
    (error) => toast(error.message),
  );
}

let asking;
function askForToken() {
  asking ??= new Promise((resolve) => {
    const input = element("input", {
      required: true,
      pattern: "[ -~]+",
      autocomplete: "one-time-code",
      autocapitalize: "off",
      spellcheck: false,
    });
    const error = errorLine();
    const form = element(
      "form",
      {},
      element(
        "p",
        {},
        "On the bridge, run ",
        element("code", {}, "sudo pixelbridge token --qr"),
        ". Scan what it shows, or enter its code.",
      ),
      element("label", {}, "Code or token", input),
      error,
      row(
        element("button", { className: "primary" }, "Unlock"),
        button("Cancel", () => dialog.close()),
      ),
    );
    form.onsubmit = async (event) => {
      event.preventDefault();
      const typed = input.value.trim();
      const keep = () => localStorage.setItem("token", typed);
      if (/^\d{4} ?\d{4}$/.test(typed)) await pair(typed).catch(keep);
      else keep();
      dialog.close("ok");
    };
    setText(error, token() ? "That was not accepted. A code works once, for ten minutes." : "");
    const dialog = openDialog("Unlock", form);
    input.focus();
    dialog.addEventListener("close", () => {
      asking = undefined;
      resolve(Boolean(dialog.returnValue));
    });
  });
  return asking;
}

// A refusal is thrown as an Error with the answer's `status` and the keys of its JSON.
export async function call(
  path,
  { method = "GET", body, etag, ask = true, quiet = false, patience = 30000 } = {},
) {
  const reply = await fetch(`api/${path}`, {
    method,
    body: body?.constructor === Object ? JSON.stringify(body) : body,
    headers: { ...(token() && { Authorization: `Bearer ${token()}` }), ...(etag && { "If-Match": etag }) },
    signal: AbortSignal.timeout(patience),
  }).catch(() => {
    throw new Error("The bridge does not answer.");
  });
  if (reply.status === 401 && ask && (await askForToken()))
    return call(path, { method, body, etag, patience });
  if (reply.ok) {
    if (method !== "GET" && !quiet) dispatchEvent(new Event("changed"));
    return reply;
  }
  const { error = reply.statusText, ...more } = await reply.json().catch(() => ({}));
  const message = reply.status === 401 ? "That needs the page to be unlocked." : error;
  throw Object.assign(new Error(message), { problems: [], ...more, status: reply.status });
}

export const get = async (path, options) => (await call(path, options)).json();

// The pin of the strip of this name counts as free.
export const getBoard = (name) => get(name ? `board?strip=${encodeURIComponent(name)}` : "board");

export const problemText = ({ line, key, message }) =>
  [line && `Line ${line}`, key, message].filter(Boolean).join(": ");

// Settings, with the version that an edit of them must name.
export async function getSettings(path) {
  const reply = await call(`config/${path}`);
  return { settings: await reply.json(), etag: reply.headers.get("ETag") };
}

// `fetch` tells nothing of an upload's progress.
export async function upload(path, file, onProgress) {
  await call("chips"); // a missing token is better found before a long upload
  const request = new XMLHttpRequest();
  request.open("PUT", `api/${path}`);
  request.setRequestHeader("Authorization", `Bearer ${token()}`);
  request.responseType = "json";
  request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
  await new Promise((resolve) => {
    request.onloadend = resolve;
    request.send(file);
  });
  if (request.status !== 200)
    throw new Error(
      request.response?.error ?? "The upload was cut off. See that the bridge has room, and try again.",
    );
  dispatchEvent(new Event("changed"));
}

export async function download(path, name) {
  const reply = await call(path, { patience: 3600000 });
  const href = URL.createObjectURL(await reply.blob());
  const notes = JSON.parse(reply.headers.get("Notes") ?? "[]");
  if (notes.length) toast(`Note: ${notes.join("; ")}.`);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}
