// The forms for what is outside the strips: inputs, supplies and the bridge itself.
import { getSettings } from "./api.js";
import { $, attempt, element, note } from "./dom.js";
import { Fields } from "./fields.js";
import { save } from "./saving.js";
import { openForm } from "./settings.js";

const MERGES = [
  ["htp", "Highest level"],
  ["ltp", "Latest change"],
];
const SPARE_SUPPLIES = 3;
const port = (group, hint) => ({ group, key: `inputs.${group}.port`, label: "Port", kind: "whole", hint });
const priority = (group) => ({
  group,
  key: `inputs.${group}.priority`,
  label: "Priority",
  kind: "whole",
  hint: "100",
});
const merge = (group) => ({
  group,
  key: `inputs.${group}.merge`,
  label: "Two consoles",
  kind: "choice",
  options: MERGES,
});

const INPUTS = [
  { key: "inputs.bind", label: "Listen on", hint: "every address" },
  {
    key: "inputs.on_incomplete",
    label: "On a lost packet",
    kind: "choice",
    options: [
      ["hold", "Hold the frame"],
      ["show", "Show what came"],
    ],
  },
  {
    key: "inputs.allow",
    label: "Accept only these senders",
    kind: "list",
    hint: "everyone; or 10.0.0.5, 10.0.1.0/24",
    wide: true,
  },
  port("sacn", "5568"),
  merge("sacn"),
  { group: "sacn", key: "inputs.sacn.interface", label: "Interface", hint: "all" },
  { group: "sacn", key: "inputs.sacn.multicast", label: "Receive multicast", kind: "flag", on: true },
  port("artnet", "6454"),
  merge("artnet"),
  priority("artnet"),
  {
    group: "artnet",
    key: "inputs.artnet.allow_programming",
    label: "Let consoles reprogram this node",
    kind: "flag",
  },
  port("ddp", "4048"),
  priority("ddp"),
];
const BRIDGE = [
  { key: "name", label: "Name", hint: "pixelbridge" },
  { key: "http.listen", label: "The page's address", hint: "0.0.0.0:8480" },
  { key: "http.announce", label: "Announce the page as NAME.local", kind: "flag", on: true },
  { key: "http.private", label: "Viewing needs the token too", kind: "flag" },
];

// `describe` is given the settings, and returns the fields, the form's content and a function for the patch.
function edit(title, describe) {
  attempt(async () => {
    const { settings, etag } = await getSettings("settings");
    const [fields, content, changes = () => fields.changes()] = describe(settings);
    openForm(
      title,
      fields,
      content,
      () => save("config/settings", { method: "PATCH", body: changes(), etag }),
      { prefix: /^$/ },
    );
  });
}

function inputs(settings) {
  const fields = new Fields(INPUTS, settings);
  const group = (name, title) => element("fieldset", {}, element("legend", {}, title), fields.grid(name));
  return [fields, [fields.grid(), group("sacn", "sACN"), group("artnet", "Art-Net"), group("ddp", "DDP")]];
}

function bridge(settings) {
  const fields = new Fields(BRIDGE, settings);
  return [fields, [fields.grid()]];
}

function supplies(settings) {
  const rows = Array.from({ length: (settings.supplies?.length ?? 0) + SPARE_SUPPLIES }, (_, n) => [
    { key: `supplies.${n}.name`, label: `Supply ${n + 1}`, hint: "its name" },
    { key: `supplies.${n}.limit_ma`, label: `Limit ${n + 1}, A`, kind: "number", scale: 1000 },
  ]);
  const fields = new Fields(rows.flat(), settings);
  const changes = () => {
    const filled = Object.values(fields.changes(true).supplies).filter(({ name }) => name);
    return { supplies: filled.length ? filled : null };
  };
  return [
    fields,
    [note("Choose a strip's supply in its Settings. To remove one, clear its name."), fields.grid()],
    changes,
  ];
}

$("#edit-inputs").onclick = () => edit("Inputs", inputs);
$("#edit-supplies").onclick = () => edit("Supplies", supplies);
$("#edit-bridge").onclick = () => edit("This bridge", bridge);
