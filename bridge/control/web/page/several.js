// The forms that change all the selected strips at once.
import { PROTOCOLS, attempt, note } from "./dom.js";
import { Fields } from "./fields.js";
import { openForm } from "./settings.js";
import { patches } from "./states.js";
import { freshItems, saveStrips } from "./strip-edits.js";
import { brightnessField, chipField } from "./strip-fields.js";

// `edit` is given the fields, and returns what to send, or nothing if nothing was touched.
const open = (what, strips, specs, edit, about) =>
  attempt(async () => {
    const items = await freshItems(...strips.map((strip) => strip.name));
    const fields = new Fields(
      specs,
      items.map((item) => item.settings),
    );
    const send = () => !edit(fields) || saveStrips(items, edit(fields));
    const whose = strips.length > 1 ? `${strips.length} strips` : strips[0].name;
    openForm(`${what} of ${whose}`, fields, [fields.grid(), about && note(about)], send);
  });

const touched = (fields) => fields.draft.length > 0 && { changes: fields.changes() };
const chip = (strips) => open("Chip", strips, [{ ...chipField(), wide: true }], touched);
const brightness = (strips) => open("Brightness", strips, [{ ...brightnessField(), wide: true }], touched);

function address(strips) {
  const [first] = strips;
  const protocol = patches(first).find((each) => each.protocol !== "ddp")?.protocol ?? "sacn";
  const universe = first.patch[protocol]?.[0].universe ?? first.fixture?.[`${protocol}_universe`] ?? 1;
  const options = Object.entries(PROTOCOLS).filter(([name]) => name !== "ddp");
  const specs = [
    {
      key: "run.protocol",
      label: "Protocol",
      kind: "choice",
      options,
      always: true,
      wide: true,
      initial: protocol,
    },
    { key: "run.universe", label: "First universe", kind: "whole", initial: universe, required: true },
    { key: "run.channel", label: "First channel", kind: "whole", hint: "1" },
    {
      key: "run.packed",
      label: "Leave no channel free between them",
      kind: "flag",
      initial: !Object.keys(first.patch).length,
    },
  ];
  open(
    "Addresses",
    strips,
    specs,
    (fields) => fields.changes(true),
    "They follow one another in the table's order. Unless that is ticked, each starts a new universe.",
  );
}

export const SEVERAL = { chip, brightness, address };
