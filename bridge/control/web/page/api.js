// Calls the bridge, and asks for the token when it is needed.
import { openDialog } from "./dialog.js";
import { attempt, button, element, errorLine, row, toast } from "./dom.js";
import { fresh } from "./live.js";
import { askToUnlock, keepToken, token } from "./unlock.js";

const BUSY_AFTER_MS = 250;
export const NO_ANSWER = "The bridge does not answer.";
export const stripPath = (name) => `strips/${encodeURIComponent(name)}`;
export const zonePath = (name) => `zones/${encodeURIComponent(name)}`;

// Fetches a new key and stores it. The state is not refreshed before that, as the old key may be void.
export async function getKey(path, body, method = "POST") {
  const reply = await call(path, { method, body, ask: method === "PUT", renews: false });
  keepToken((await reply.json()).token);
}

// Pairs this browser if its URL ends in #pair=CODE, as a QR code's does.
export async function pairFromAddress() {
  const code = /^#pair=(\d+)$/.exec(location.hash)?.[1];
  if (!code) return;
  history.replaceState(null, "", location.pathname);
  await getKey("pair", { code }).then(
    () => toast("This browser is paired."),
    (error) => toast(error.message),
  );
}

// Swaps a raw token, which an older release stored and no password change signs out, for a key.
export async function tradeTheToken() {
  if (!token() || token().includes(".")) return;
  await getKey("unlock", { password: token() }).catch((error) => error.status === 403 && keepToken(""));
}

let slow = 0;

// Awaits the work, and marks the page as busy if that takes long.
async function busy(work) {
  let isSlow = false;
  const timer = setTimeout(() => {
    isSlow = true;
    document.body.classList.toggle("busy", ++slow > 0);
  }, BUSY_AFTER_MS);
  try {
    return await work;
  } finally {
    clearTimeout(timer);
    if (isSlow) document.body.classList.toggle("busy", --slow > 0);
  }
}

// Calls the API. A refusal is thrown as an Error with the reply's `status` and the keys of its JSON.
// A `quiet` call shows no busy mark, and does not refresh the state.
export async function call(path, options = {}) {
  const {
    method = "GET",
    body,
    etag,
    ask = true,
    quiet = false,
    renews = !quiet,
    patience = 120000,
  } = options;
  const sent = fetch(`api/${path}`, {
    method,
    body: body?.constructor === Object ? JSON.stringify(body) : body,
    headers: { ...(token() && { Authorization: `Bearer ${token()}` }), ...(etag && { "If-Match": etag }) },
    signal: AbortSignal.timeout(patience),
  });
  const reply = await (quiet ? sent : busy(sent)).catch(() => {
    throw new Error(NO_ANSWER);
  });
  if (reply.ok) {
    if (method !== "GET" && renews) dispatchEvent(new Event("changed"));
    return reply;
  }
  const { error = reply.statusText, ...more } = await reply.json().catch(() => ({}));
  if (reply.status === 401 && ask && (await askForKey(more.has_password))) return call(path, options);
  const message = reply.status === 401 ? "That needs the page to be unlocked." : error;
  throw Object.assign(new Error(message), { problems: [], ...more, status: reply.status });
}

export const get = async (path, options) => (await call(path, options)).json();

// Fetches the board. The named strip's pin counts as free.
export const getBoard = (name) => get(name ? `board?strip=${encodeURIComponent(name)}` : "board");

export const problemText = ({ line, key, message }) =>
  [line && `Line ${line}`, key, message].filter(Boolean).join(": ");

const askForKey = (hasPassword) => askToUnlock(hasPassword, (password) => getKey("unlock", { password }));
let stateWithNewKey; // a promise, while this page is changing its own key

// Tracks work that replaces this page's key. The state may briefly say `locked` meanwhile.
export function changingKey(work) {
  stateWithNewKey = work.then(fresh, fresh).finally(() => (stateWithNewKey = undefined));
  return work;
}

// Asks for the password or a code. Returns whether the page is unlocked now.
export async function unlock(hasPassword) {
  if (stateWithNewKey && !(await stateWithNewKey).locked) return true;
  return askForKey(hasPassword);
}

// Fetches settings, with the ETag that an edit of them must send.
export async function getSettings(path) {
  const reply = await call(`config/${path}`);
  return { settings: await reply.json(), etag: reply.headers.get("ETag") };
}

// Uploads a file without `fetch`, which reports no progress. Errors are thrown as by `call`.
export async function upload(path, file, onProgress, signal) {
  await call("chips"); // a missing token is better found before a long upload
  signal?.throwIfAborted();
  const request = new XMLHttpRequest();
  signal?.addEventListener("abort", () => request.abort());
  request.open("PUT", `api/${path}`);
  request.setRequestHeader("Authorization", `Bearer ${token()}`);
  request.responseType = "json";
  request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
  await busy(
    new Promise((resolve) => {
      request.onloadend = resolve;
      request.send(file);
    }),
  );
  if (request.status !== 200) {
    const cutOff = "The upload was cut off. See that the bridge runs and has room, and try again.";
    const { error = cutOff, ...more } = request.response ?? {};
    throw Object.assign(new Error(error), more, { status: request.status });
  }
  if (request.response.token) keepToken(request.response.token);
  dispatchEvent(new Event("changed"));
  return request.response;
}

export async function download(path, name) {
  const reply = await call(path, { patience: 3600000 });
  const href = URL.createObjectURL(await busy(reply.blob()));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
  const notes = reply.headers.has("More-Notes")
    ? (await get(`${path}?notes`)).notes
    : JSON.parse(reply.headers.get("Notes") ?? "[]");
  const definition = reply.headers.get("Definition");
  if (notes.length || definition) showNotes(name, notes, definition);
}

// Says what an export leaves out, and offers the fixture definition that a QLC+ workspace may need.
function showNotes(name, notes, definition) {
  const error = errorLine();
  const getDefinition = () => attempt(() => download("export/qlcplus-fixture", definition), error);
  const offer = [
    element("p", {}, `QLC+ needs ${definition} in the same folder.`),
    row(button("Download the fixture definition", getDefinition, "primary")),
    error,
  ];
  const list = element("ul", { tabIndex: 0 }, ...notes.map((text) => element("li", {}, text)));
  openDialog(`Notes on ${name}`, ...(definition ? offer : []), ...(notes.length ? [list] : []));
}
