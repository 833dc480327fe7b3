// The last changes, on the System tab, and undoing them one at a time.
import { call, changingKey } from "./api.js";
import { choose } from "./dialog.js";
import { $, element, note, toast, whenChanged } from "./dom.js";
import { once } from "./editing.js";
import { state } from "./live.js";
import { configNow, tellSaved } from "./saving.js";
import { keepToken } from "./unlock.js";

const when = (at) => new Date(1000 * at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
const about = ({ at, origin }) => `${when(at)}, by ${origin}.`;

function entry(change) {
  const fate = change.undone ? " Undone." : change.cannot_undo ? " It cannot be undone." : "";
  const summary = element(change.undone ? "s" : "span", {}, change.summary);
  return element("li", {}, summary, note(about(change) + fate));
}

export const showHistory = whenChanged((changes) => {
  $("#undo").disabled = changes.every((change) => change.undone);
  $("#no-changes").hidden = Boolean(changes.length);
  $("#history").replaceChildren(...changes.map(entry));
});

// The change is named by its number, so a second tap or a second phone cannot undo another.
async function undo() {
  await configNow();
  const changes = (state.system?.history ?? []).filter((change) => !change.undone);
  const next = changes.find((change) => change.is_next);
  const later = changes.slice(0, next ? changes.indexOf(next) : 1);
  const staying = later
    .slice(0, 3)
    .map((each) => `“${each.summary}” cannot be undone, as ${each.cannot_undo}.`);
  if (later.length > 3) staying.push(`Nor can ${later.length - 3} more.`);
  if (!next) return choose("Nothing can be undone", staying, {});
  if (
    !(await choose("Undo this change?", [`${next.summary}.`, about(next), ...staying], { "Undo it": true }))
  )
    return;
  await tellSaved(await changingKey(sendUndo(next.number)), `Undone: ${next.summary}.`);
}

// Undoing a restore changes the password, and then the answer has a new key.
async function sendUndo(change) {
  const reply = await call("config/undo", { method: "POST", body: { change }, renews: false });
  const { token } = await reply.clone().json();
  if (token) keepToken(token);
  return reply;
}

$("#undo").onclick = once(undo);

$("#delete-replaced").onclick = once(async () => {
  const lines = [
    "These are the config and the sequences from before the last restore, which cannot be undone then.",
  ];
  if (!(await choose("Delete what the restore replaced?", lines, { "Delete it": true }))) return;
  await call("replaced", { method: "DELETE" });
  toast("What the restore replaced is deleted.");
});
