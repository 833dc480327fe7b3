// Sends an edit of strips, which names each one and the version of it that the user saw.
import { call, stripPath } from "./api.js";
import { choose } from "./dialog.js";
import { fresh, state } from "./live.js";
import { save } from "./saving.js";

// Returns a strip's `id`, `version` and `settings`. While the page is locked, there is only the `id`.
export const itemOf = (name) => state.config?.strips.find((item) => item.id === name) ?? { id: name };

// Returns these strips' items, once the page is unlocked and has every earlier change.
export async function freshItems(...names) {
  await call("chips");
  await fresh();
  const items = names.map(itemOf);
  const gone = items.find((item) => !item.settings);
  if (gone) throw new Error(`The strip '${gone.id}' has been renamed or removed.`);
  return items;
}

// Saves an edit, which has `changes` or a `run` of addresses. Returns the reply, or nothing on Cancel.
export async function saveStrips(items, edit) {
  const strips = items.map((item) => item.id);
  const versions = Object.fromEntries(items.map((item) => [item.id, item.version]));
  const send = (room, flags) =>
    save("config/strips", { method: "PATCH", body: { strips, versions, room, ...edit } }, flags).catch(
      (error) => Promise.reject(withOthersNamed(error, strips)),
    );
  try {
    return await send("offer");
  } catch (error) {
    if (!error.moves) throw error;
    const answer = await choose("It would run into the next strip", error.moves, {
      "Move the rest along": ["make", []],
      ...(error.may_stay && { "Let them overlap": [undefined, ["keep"]] }),
    });
    return answer && send(...answer);
  }
}

export const removeStrip = ({ id, version }) =>
  save(`config/${stripPath(id)}`, { method: "DELETE" }, ["ask", `version=${version}`]);

// Adds the strip's name to a problem that is in another strip, so that no field is blamed for it.
function withOthersNamed(error, edited) {
  for (const problem of error.problems ?? []) {
    const name = state.config?.strips[/^strips\[(\d+)\]/.exec(problem.key)?.[1]]?.id;
    if (name !== undefined && (edited.length > 1 || name !== edited[0])) problem.whose = name;
  }
  return error;
}
