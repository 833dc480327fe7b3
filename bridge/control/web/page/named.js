// What the forms of a scene and of a zone share.
import { unlock } from "./api.js";
import { choose } from "./dialog.js";
import { button, toast } from "./dom.js";
import { fresh, state } from "./live.js";
import { saveItem } from "./saving.js";

// Returns whether the config is in the state, after asking for the password if need be.
export async function mayEdit() {
  if (!state.config && (await unlock(state.has_password))) await fresh();
  return Boolean(state.config);
}

// Returns the scene or the zone of this name, with the version that an edit of it must send.
export async function itemNamed(kind, name) {
  if (!(await mayEdit())) return;
  const find = () => state.config?.[kind].find((each) => each.id === name);
  if (!find()) await fresh();
  if (!find()) toast(`${name} is no longer in the config.`);
  return find();
}

// A form's Remove button. Refusals go to the form's `fields`.
export function removeButton(kind, item, fields) {
  const remove = async ({ target }) => {
    if (!(await choose(`Remove ${item.id}?`, ["You can undo this under System."], { "Remove it": true })))
      return;
    if (await fields.attempt(() => saveItem(kind, item, null))) target.closest("dialog").close();
  };
  return button("Remove", remove, "danger");
}
