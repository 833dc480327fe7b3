// The forms that change all the selected strips at once.
import { get } from "./api.js";
import { attempt, note } from "./dom.js";
import { Fields } from "./fields.js";
import { save } from "./saving.js";
import { openForm } from "./settings.js";
import { patches } from "./states.js";

// `specs` have their keys in the request's body.
function open(what, strips, specs, about, prefix) {
  const fields = new Fields(specs, {});
  const send = () =>
    save("config/strips", {
      method: "PATCH",
      body: { strips: strips.map((strip) => strip.name), ...fields.changes(true) },
    });
  const whose = strips.length > 1 ? `${strips.length} strips` : strips[0].name;
  openForm(`${what} of ${whose}`, fields, [fields.grid(), about && note(about)], send, { prefix });
}

const chip = (strips) =>
  attempt(async () => {
    const options = (await get("chips")).map((name) => [name]);
    const spec = { key: "changes.chip", label: "Chip", kind: "choice", options, always: true, wide: true };
    open("Chip", strips, [{ ...spec, initial: strips[0].chip }]);
  });

function brightness(strips) {
  const spec = { key: "changes.brightness", label: "Brightness, %", kind: "number", hint: "100", wide: true };
  open("Brightness", strips, [{ ...spec, scale: 0.01, most: 100 }]);
}

function address(strips) {
  const [first] = strips;
  const protocol = patches(first).find((each) => each.protocol !== "ddp")?.protocol ?? "sacn";
  const universe = first.patch[protocol]?.[0].universe ?? first.fixture?.[`${protocol}_universe`] ?? 1;
  const options = [
    ["sacn", "sACN"],
    ["artnet", "Art-Net"],
  ];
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
    { key: "run.universe", label: "First universe", kind: "whole", initial: universe },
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
    "They follow one another in the table's order. Unless that is ticked, each starts a new universe.",
    /^$/,
  );
}

export const SEVERAL = { chip, brightness, address };
