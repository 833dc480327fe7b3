// The dialog of any form, and the form of a strip's settings.
import { getBoard } from "./api.js";
import { pixelCounter } from "./counter.js";
import { choose, openDialog } from "./dialog.js";
import { attempt, button, element, note, onSubmit, row, setText, toast } from "./dom.js";
import { layoutDrawing, withPixelsToFit } from "./drawing.js";
import { Fields } from "./fields.js";
import { state } from "./live.js";
import { pinPicker } from "./pins.js";
import { tellSaved } from "./saving.js";
import { hasNoAddress } from "./states.js";
import { freshItems, removeStrip, saveStrips } from "./strip-edits.js";
import {
  basicFields,
  layoutFields,
  lookFields,
  outputFields,
  patchFields,
  powerFields,
  timingFields,
  wireFields,
} from "./strip-fields.js";

const section = (title, open, ...content) =>
  element("details", { className: "section", open }, element("summary", {}, title), ...content);

const STALE = 412;
const drafts = new Map(); // of the forms that were closed with neither Save nor Cancel

// Opens a form with Save and Cancel. `send` returns the reply, true to close anyway, or nothing to stay.
// A draft is known by its form's title and first values, as two items may share a title. If the title
// `namesItsItem`, or a save was stale, the title alone is enough.
export function openForm(title, fields, content, send, { verb = "Save", prefix, extra, namesItsItem } = {}) {
  let draftKey = namesItsItem ? title : title + JSON.stringify(fields.values);
  const finish = () => {
    drafts.delete(draftKey);
    draftKey = undefined;
    dialog.close();
  };
  const kept = note("");
  const submit = element("button", { className: "primary" }, verb);
  const form = element(
    "form",
    {},
    kept,
    ...content,
    fields.error,
    row(submit, button("Cancel", finish), extra),
  );
  const dialog = openDialog(title, form);
  if (!dialog.open) return dialog;
  const draft = drafts.get(draftKey) ?? drafts.get(title);
  for (const key of [draftKey, title]) drafts.delete(key);
  if (draft) fields.draft = draft;
  if (draft) setText(kept, "This has what you typed before, which is not saved. Cancel discards it.");
  dialog.addEventListener(
    "close",
    () => draftKey && fields.draft.length && drafts.set(draftKey, fields.draft),
  );
  async function sendNotingStale() {
    try {
      return await send();
    } catch (error) {
      if (error.status === STALE) draftKey &&= title;
      throw error;
    }
  }
  onSubmit(form, async () => {
    const reply = await fields.attempt(sendNotingStale, prefix);
    if (reply === undefined && !dialog.open && draftKey)
      toast(`${title}: not saved. Open it again to go on.`);
    if (!reply) return;
    finish();
    if (reply !== true) await tellSaved(reply);
  });
  return dialog;
}

// `notice` is shown at the foot of the form.
export function openSettings(name, hasConsole, notice = "") {
  return attempt(async () => {
    const board = await getBoard(name);
    const [item] = await freshItems(name);
    const { settings } = item;
    const strip = state.status.strips.find((each) => each.name === name) ?? { name, patch: {} };
    const patchElsewhere = settings.mirror
      ? `It mirrors ${settings.mirror}.`
      : settings.segments?.[0]?.patch && "Its segments have the patch, in the YAML.";
    const layoutElsewhere =
      (settings.segments?.length || settings.layout?.map) && "It has segments or a map, in the YAML.";
    const specs = [
      ...basicFields(),
      ...outputFields(board),
      ...powerFields(),
      ...(patchElsewhere ? [] : patchFields(strip, settings)),
      ...(layoutElsewhere ? [] : [...layoutFields(settings), ...wireFields()]),
      ...lookFields(),
      ...timingFields(),
    ];
    const fields = new Fields(specs, settings);
    const [picker, drawing] = [pinPicker(board, fields, () => fields.values.chip), layoutDrawing(fields)];
    fields.onchange = () => {
      picker.update();
      drawing.update();
    };
    const follows = !settings.patch && "It follows the strip before it, until you change one of these.";
    const content = [
      fields.grid("basics"),
      strip.driver !== "virtual" &&
        button("Count the pixels by lighting them", () => openCounter(strip, fields)),
      section(
        "Output",
        true,
        fields.grid("output"),
        board.header.length ? section("Pick a pin", false, picker.node) : null,
      ),
      section(
        "Power",
        true,
        fields.grid("power"),
        note("Enter what its supply and wiring can give. Frames are dimmed to fit."),
      ),
      section(
        "Patch",
        hasConsole,
        fields.grid("patch"),
        (patchElsewhere || follows) && note(patchElsewhere || follows),
      ),
      section(
        "Layout",
        Boolean(settings.layout),
        fields.grid("layout"),
        layoutElsewhere ? note(layoutElsewhere) : drawing.node,
      ),
      section("Brightness and colour", false, fields.grid("look")),
      section("Signal loss and frame rate", false, fields.grid("timing")),
    ];
    // After another's edit the form shows the strip as it is now, with the draft on top.
    async function send() {
      const changes = await withPixelsToFit(fields.changes(), fields.values, +fields.values.pixels);
      if (!changes || !Object.keys(changes).length) return Boolean(changes);
      return saveStrips([item], { changes }).catch(async (error) => {
        if (error.status !== STALE) throw error;
        await freshItems(name);
        dialog.addEventListener("close", () =>
          openSettings(name, hasConsole, `${error.message}. Check it, and save again.`),
        );
        dialog.close();
        return false;
      });
    }
    async function remove() {
      if (!(await choose(`Remove ${name}?`, ["You can undo this under System."], { "Remove it": true })))
        return;
      const reply = await fields.attempt(() => removeStrip(item));
      if (!reply) return;
      dialog.addEventListener("close", () => drafts.delete(title));
      dialog.close();
      toast(`${name} is removed.`);
    }
    const title = `Settings of ${name}`;
    const extra = !hasNoAddress(strip) && button("Remove", remove, "danger");
    const dialog = openForm(title, fields, content, send, { extra, namesItsItem: true });
    setText(fields.error, notice);
    if (notice) fields.error.scrollIntoView({ block: "center" });
  });
}

function openCounter(strip, fields) {
  const counter = pixelCounter(strip.name, (count) => fields.set("pixels", count));
  const dialog = openDialog(
    `Count ${strip.name}`,
    counter.node,
    row(button("Done", () => dialog.close(), "primary")),
  );
  dialog.addEventListener("close", counter.stop);
}
