// The form of a strip's settings.
import { getBoard, getSettings, stripPath } from "./api.js";
import { pixelCounter } from "./counter.js";
import { choose, openDialog } from "./dialog.js";
import { attempt, button, element, note, onSubmit, row } from "./dom.js";
import { layoutDrawing, matrixCells } from "./drawing.js";
import { Fields } from "./fields.js";
import { pinPicker } from "./pins.js";
import { save, tellSaved } from "./saving.js";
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

// A dialog with Save and Cancel. `send` returns the bridge's reply, true to close all the same, or nothing to stay.
export function openForm(title, fields, content, send, { verb = "Save", prefix, extra } = {}) {
  const submit = element("button", { className: "primary" }, verb);
  const form = element(
    "form",
    {},
    ...content,
    fields.error,
    row(
      submit,
      button("Cancel", () => dialog.close()),
      extra,
    ),
  );
  const dialog = openDialog(title, form);
  onSubmit(form, async () => {
    const reply = await fields.attempt(send, prefix);
    if (!reply) return;
    dialog.close();
    if (reply !== true) await tellSaved(reply);
  });
  return dialog;
}

export function openSettings(strip, { supplies, hasConsole }) {
  attempt(async () => {
    const path = stripPath(strip.name);
    const { settings, etag } = await getSettings(path);
    const board = await getBoard(strip.name);
    const patchElsewhere = settings.mirror
      ? `It mirrors ${settings.mirror}.`
      : settings.segments?.[0]?.patch && "Its segments have the patch, in the YAML.";
    const layoutElsewhere =
      (settings.segments?.length || settings.layout?.map) && "It has segments or a map, in the YAML.";
    const specs = [
      ...basicFields(board),
      ...outputFields(board),
      ...powerFields(supplies),
      ...(patchElsewhere ? [] : patchFields(strip, settings)),
      ...(layoutElsewhere ? [] : [...layoutFields(settings), ...wireFields]),
      ...lookFields,
      ...timingFields,
    ];
    const fields = new Fields(specs, settings);
    const [picker, drawing] = [pinPicker(board, fields, () => fields.values.chip), layoutDrawing(fields)];
    fields.onchange = (name) => {
      const cells = matrixCells(fields.values);
      if (cells && /^layout\.(matrix|group)/.test(name))
        fields.set("pixels", cells * (+fields.values["layout.group"] || 1));
      picker.update();
      drawing.update();
    };
    const follows = !settings.patch && "It follows the strip before it, until you change one of these.";
    const content = [
      fields.grid("basics"),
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
    const send = () => save(`config/${path}`, { method: "PATCH", body: fields.changes(), etag });
    const remove = async () => {
      if (
        !(await choose(`Remove ${strip.name}?`, ["You can undo this under System."], { "Remove it": true }))
      )
        return;
      const reply = await fields.attempt(() => save(`config/${path}`, { method: "DELETE", etag }));
      if (reply) dialog.close();
    };
    const dialog = openForm(`Settings of ${strip.name}`, fields, content, send, {
      extra: button("Remove", remove, "danger"),
    });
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
