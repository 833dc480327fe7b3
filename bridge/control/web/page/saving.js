// Sends an edit of the config, and asks first if it would move another strip, take away what is in use,
// replace a file, or leave an output down.
import { call, NO_ANSWER, unlock } from "./api.js";
import { choose } from "./dialog.js";
import { toast } from "./dom.js";
import { fresh, state } from "./live.js";

const PATIENCE_MS = 10000;

// A tap may come before the first connection is made, and then waits for it.
async function freshState() {
  const late = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS));
  const now = !state.wasLost && (await Promise.race([fresh(), late]));
  if (!now) throw new Error(NO_ANSWER);
  return now;
}

// Returns the config with every change so far, and asks for the key if that is needed.
export async function configNow() {
  let now = await freshState();
  if (now.locked && (await unlock(now.has_password))) now = await freshState();
  if (!now.config) throw new Error("That needs the page to be unlocked.");
  return now.config;
}

// True if the error is a mistake that the file already had, and not the form's.
function isTheFiles(error, request) {
  const [known] = state.config?.problems ?? [];
  const isSame = ({ key, message }) => key === known.key && message === known.message;
  return request.method !== "PUT" && known && error.problems?.some(isSame);
}

// Sends an edit, and asks for any consent that it needs. Returns the reply, or undefined on Cancel.
export async function save(path, request, flags = ["ask"]) {
  try {
    return await call(`${path}?${flags.join("&")}`, request);
  } catch (error) {
    if (isTheFiles(error, request))
      throw new Error("Nothing was saved, as the config file has a mistake. Mend that under Config first.");
    const next = await consent(error, flags, request);
    return next && save(path, request, next);
  }
}

// Saves an edit of a playlist, schedule entry, zone, scene or supply, against the version that was shown.
// With no `item` it adds one, and with no `changes` it removes it. `more` may have `first` and `also`.
export const saveItem = (kind, item, changes, more = {}) =>
  save("config/item", {
    method: "POST",
    body: { kind, id: item?.id, version: item?.version, changes, ...more },
  });

function consent(error, flags, { method, body }) {
  const agreed = flags.filter((flag) => flag !== "ask");
  if (error.about === "in_use") {
    const verb = method === "DELETE" ? "Delete" : body?.kind && !body.changes ? "Remove" : "Save";
    return choose("That is in use", error.warnings, { [`${verb} anyway`]: agreed });
  }
  if (error.about === "replaces") return choose("Replace it?", error.warnings, { Replace: agreed });
  if (error.about === "zones")
    return choose("A zone no longer fits", error.warnings, { "Shorten the zones too": [...flags, "mend"] });
  if (error.warnings) {
    const mayKeep = error.about === "moves" && !flags.includes("keep");
    const choices = mayKeep
      ? { "Keep them in place": [...flags, "keep"], "Move them": agreed }
      : { "Save anyway": agreed };
    return choose("This affects other strips", error.warnings, choices);
  }
  if (error.device && !flags.includes("anyway")) {
    const lines = [
      `${error.problems[0].message}.`,
      "You can save it now and fix that afterwards. The bridge keeps trying.",
    ];
    return choose("The output will not open", lines, { "Save anyway": [...flags, "anyway"] });
  }
  throw error;
}

export async function tellSaved(reply, what = "") {
  toast(
    `${what} ${(await reply.json()).saved ? "Saved and applied." : "Applied, until the bridge restarts."}`.trim(),
  );
}
