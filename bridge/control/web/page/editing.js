// Opens a form on the config as it is now: on one item of a list, or on the other settings.
//
// `describe` returns the form's `fields` and its `content`, and may add a function for its `changes`.
import { attempt, button } from "./dom.js";
import { Fields } from "./fields.js";
import { state } from "./live.js";
import { configNow, save, saveItem, tellSaved } from "./saving.js";
import { openForm } from "./settings.js";

const valueAt = (settings, keys) => keys.reduce((section, key) => section?.[key], settings);
export const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

// Returns a button's handler. It attempts the action, and ignores a second tap while the first is under way.
export function once(action, line) {
  let isUnderWay = false;
  return async (event) => {
    if (isUnderWay) return;
    isUnderWay = true;
    const pressed = event?.currentTarget;
    pressed?.setAttribute("aria-disabled", true); // unlike `disabled`, this leaves it the focus
    await attempt(action, line);
    pressed?.removeAttribute("aria-disabled");
    isUnderWay = false;
  };
}

// Returns the settings' fields. An empty one shows the bridge's default, unless it has its own hint.
export function settingsFields(specs, settings) {
  const withDefault = (spec) => {
    const usual = spec.key && valueAt(state.choices.setting_defaults, spec.key.split("."));
    if (typeof usual === "boolean") return { on: usual, ...spec };
    return { hint: spec.scale && usual ? usual / spec.scale : usual, ...spec };
  };
  return new Fields(specs.map(withDefault), settings);
}

// Returns a form's Remove button, which closes the form once `send` has returned a reply.
export function removeButton(fields, send) {
  const remove = async () => {
    const reply = await fields.attempt(send);
    if (!reply) return;
    made.closest("dialog").close();
    await tellSaved(reply, "Removed. You can undo that under System.");
  };
  const made = button("Remove", once(remove), "danger");
  return made;
}

// Returns the item of that kind for which `isIt` is true.
export function findItem(config, kind, isIt, title) {
  const item = config[kind].find(isIt);
  if (item) return item;
  throw new Error(
    config.is_edited
      ? `${title} is not in the config file, which has been edited by hand. See Config.`
      : `${title} has been changed or removed.`,
  );
}

// Returns the handler of a button that opens an item's form. With no `isIt`, the form adds one.
// `describe` is given the item and the config, and may return `also` too.
export const itemEditor = (kind, isIt, title, describe) =>
  once(async () => {
    const config = await configNow();
    const item = isIt && findItem(config, kind, isIt, title);
    const { fields, content, changes = () => fields.changes(!item), also } = describe(item, config);
    const send = () => saveItem(kind, item, changes(), { also: also?.() });
    openForm(title, fields, content, send, {
      prefix: new RegExp(`^${kind}\\[\\d+\\]\\.?`),
      extra: item && removeButton(fields, () => saveItem(kind, item, null)),
    });
  });

// Returns the keys that lead to each value in a patch.
const pathsIn = (patch) =>
  patch?.constructor === Object
    ? Object.entries(patch).flatMap(([key, value]) => pathsIn(value).map((rest) => [key, ...rest]))
    : [[]];

// Opens a settings form. `describe` may also return a `removal` patch, and `onSaved` to stay open.
export async function editSettings(title, describe) {
  let seen = (await configNow()).settings;
  const { fields, content, changes = () => fields.changes(), removal, onSaved } = describe(seen);

  // Saves a patch on top of changes made elsewhere. It throws if those touched the same keys.
  async function patch(body) {
    const { settings, etag } = await configNow();
    const clashes = pathsIn(body).filter((keys) => !isSame(valueAt(seen, keys), valueAt(settings, keys)));
    if (!clashes.length) return save("config/settings", { method: "PATCH", body, etag });
    seen = settings;
    const message = "has been changed elsewhere since you opened this. Save again to replace that";
    const problems = clashes.map((keys) => ({ key: keys.join("."), message }));
    throw Object.assign(new Error(), { problems });
  }

  async function send() {
    const reply = await patch(changes());
    if (!(reply && onSaved)) return reply;
    seen = (await configNow()).settings;
    onSaved(dialog);
  }

  const dialog = openForm(title, fields, content, send, {
    prefix: /^$/,
    extra: removal && removeButton(fields, () => patch(removal)),
  });
}
