// The forms for what is outside the strips: inputs, supplies, Home Assistant and the bridge itself.
import { getSettings } from "./api.js";
import { $, attempt, button, element, note } from "./dom.js";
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
  { key: "inputs.multisync", label: "Follow a Falcon Player or xSchedule (MultiSync)", kind: "flag" },
  { name: "leads", label: "Lead other players (MultiSync)", kind: "flag" },
  {
    key: "multisync_master.hosts",
    label: "Lead only these players",
    kind: "list",
    hint: "all, by multicast; or tree.local, 10.0.0.7",
    wide: true,
    when: (values) => values.leads,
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
  { group: "artnet", key: "inputs.artnet.rdm", label: "Answer RDM", kind: "flag" },
  port("ddp", "4048"),
  priority("ddp"),
];
const BRIDGE = [
  { key: "name", label: "Name", hint: "pixelbridge" },
  { key: "http.listen", label: "The page's address", hint: "0.0.0.0:8480" },
  { key: "http.announce", label: "Announce the page as NAME.local", kind: "flag", on: true },
  { key: "http.private", label: "Viewing needs the token too", kind: "flag" },
];

const MQTT = [
  { key: "mqtt.host", label: "Broker", hint: "homeassistant.local" },
  { key: "mqtt.port", label: "Port", kind: "whole", hint: "1883" },
  { key: "mqtt.username", label: "User name" },
  { name: "password", label: "Password", kind: "password", hint: "unchanged" },
  { key: "mqtt.tls", label: "Encrypt with TLS", kind: "flag" },
  { key: "mqtt.lights_override", label: "Its lights also act on playback and a console", kind: "flag" },
];

// `describe` is given the settings. It returns the fields, the form's content, and may add a function for
// the patch, and a patch that a Remove button sends.
export function edit(title, describe) {
  attempt(async () => {
    const { settings, etag } = await getSettings("settings");
    const [fields, content, changes = () => fields.changes(), removal] = describe(settings);
    const send = (body) => save("config/settings", { method: "PATCH", body, etag });
    const remove = async () => (await fields.attempt(() => send(removal))) && dialog.close();
    const dialog = openForm(title, fields, content, () => send(changes()), {
      prefix: /^$/,
      extra: removal && button("Remove", remove, "danger"),
    });
  });
}

function inputs(settings) {
  const master = settings.multisync_master;
  const initial = master && typeof master === "object" ? "true" : master;
  const fields = new Fields(
    INPUTS.map((field) => (field.name === "leads" ? { ...field, initial } : field)),
    settings,
  );
  const led = fields.values.leads;
  const changes = () => {
    const patch = fields.changes();
    const { leads } = fields.values;
    if (leads !== led || patch.multisync_master)
      patch.multisync_master = leads ? (patch.multisync_master?.hosts ? patch.multisync_master : true) : null;
    return patch;
  };
  const group = (name, title) => element("fieldset", {}, element("legend", {}, title), fields.grid(name));
  const content = [fields.grid(), group("sacn", "sACN"), group("artnet", "Art-Net"), group("ddp", "DDP")];
  return [fields, content, changes];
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

function mqtt(settings) {
  const hasFile = settings.mqtt?.password_file;
  const fields = new Fields(
    MQTT.filter((field) => field.key || !hasFile),
    settings,
  );
  const changes = () => {
    const password = fields.all.find((field) => !field.key)?.input.value;
    const { mqtt } = fields.changes();
    return password ? { mqtt: { ...mqtt, password } } : { mqtt };
  };
  const about = note(
    "Give the broker that Home Assistant's MQTT integration uses. The strips then appear there as lights.",
  );
  return [fields, [about, fields.grid()], changes, settings.mqtt && { mqtt: null }];
}

$("#edit-mqtt").onclick = () => edit("Home Assistant", mqtt);
$("#edit-inputs").onclick = () => edit("Inputs", inputs);
$("#edit-supplies").onclick = () => edit("Supplies", supplies);
$("#edit-bridge").onclick = () => edit("This bridge", bridge);
