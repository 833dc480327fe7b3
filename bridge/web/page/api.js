// Calls the bridge, and asks for the token when it is needed.
import { $, setText } from "./dom.js";

export const token = () => localStorage.getItem("token") ?? "";
export const stripPath = (name) => `strips/${encodeURIComponent(name)}`;

let asking;
function askForToken() {
  const dialog = $("#token-dialog");
  asking ??= new Promise((resolve) => {
    setText($(".error", dialog), token() ? "That token was not accepted." : "");
    $("form", dialog).reset();
    dialog.returnValue = "";
    dialog.showModal();
    dialog.onclose = () => {
      asking = undefined;
      if (dialog.returnValue) localStorage.setItem("token", $("input", dialog).value.trim());
      resolve(Boolean(dialog.returnValue));
    };
  });
  return asking;
}

export async function call(path, { method = "GET", body, etag, ask = true, patience = 20000 } = {}) {
  const reply = await fetch(`api/${path}`, {
    method,
    body: typeof body === "object" ? JSON.stringify(body) : body,
    headers: { ...(token() && { Authorization: `Bearer ${token()}` }), ...(etag && { "If-Match": etag }) },
    signal: AbortSignal.timeout(patience),
  }).catch(() => {
    throw new Error("The bridge does not answer.");
  });
  if (reply.status === 401 && ask && (await askForToken())) return call(path, { method, body, etag });
  if (reply.ok) {
    if (method !== "GET") dispatchEvent(new Event("changed"));
    return reply;
  }
  const { error = reply.statusText, problems = [] } = await reply.json().catch(() => ({}));
  const message = problems.map((p) => [p.key, p.message].filter(Boolean).join(": ")).join("\n") || error;
  throw Object.assign(new Error(message), { status: reply.status, problems });
}

export async function savedMessage(reply) {
  return (await reply.json()).saved ? "Saved and applied." : "Applied until restart: the bridge has no config file.";
}
