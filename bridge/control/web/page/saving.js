// Sends an edit of the config, and asks first if it would move another strip, take away what is in use, or
// leave an output down.
import { call } from "./api.js";
import { choose } from "./dialog.js";
import { toast } from "./dom.js";

// Returns the reply, or undefined if the user thought better of it.
export async function save(path, request, flags = ["ask"]) {
  try {
    return await call(`${path}?${flags.join("&")}`, request);
  } catch (error) {
    const next = await consent(error, flags, request.method);
    return next && save(path, request, next);
  }
}

// Edits one of `state.config`'s playlists, scheduled times, zones, scenes or supplies, as it was when it was
// shown. With no `item` it adds one, and with no `changes` it removes it. `more` may have `first` and `also`.
export const saveItem = (kind, item, changes, more = {}) =>
  save("config/item", {
    method: "POST",
    body: { kind, id: item?.id, version: item?.version, changes, ...more },
  });

function consent(error, flags, method) {
  const agreed = flags.filter((flag) => flag !== "ask");
  if (error.about === "in_use") {
    const verb = method === "DELETE" ? "Delete" : "Save";
    return choose("That is in use", error.warnings, { [`${verb} anyway`]: agreed });
  }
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
