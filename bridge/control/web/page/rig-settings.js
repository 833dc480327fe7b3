// The Config tab's forms: inputs, MultiSync, Home Assistant, supplies and the bridge itself.
import { showCards, someOf, usedBy } from "./cards.js";
import { openDialog } from "./dialog.js";
import { $, $$, button, element, note, row, setText } from "./dom.js";
import { itemEditor, editSettings, isSame, once, settingsFields } from "./editing.js";
import "./fall-back.js";
import { Fields } from "./fields.js";
import { onState, state } from "./live.js";
import { configNow } from "./saving.js";

const MERGES = [
  ["htp", "Highest"],
  ["ltp", "Latest"],
];
const port = (group) => ({ group, key: `inputs.${group}.port`, label: "Port", kind: "whole" });
const priority = (group) => ({ group, key: `inputs.${group}.priority`, label: "Priority", kind: "whole" });
const merge = (group) => ({
  group,
  key: `inputs.${group}.merge`,
  label: "Two consoles",
  kind: "choice",
  options: MERGES,
});

const INPUTS = [
  { key: "inputs.bind", label: "Listen on", hint: "every address", wide: true },
  {
    key: "inputs.on_incomplete",
    label: "On a lost packet",
    wide: true,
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
  port("sacn"),
  merge("sacn"),
  { group: "sacn", key: "inputs.sacn.interface", label: "Interface", hint: "all" },
  { group: "sacn", key: "inputs.sacn.multicast", label: "Receive multicast", kind: "flag" },
  port("artnet"),
  merge("artnet"),
  priority("artnet"),
  {
    group: "artnet",
    key: "inputs.artnet.allow_programming",
    label: "Let consoles reprogram this node",
    kind: "flag",
  },
  { group: "artnet", key: "inputs.artnet.rdm", label: "Answer RDM", kind: "flag" },
  port("ddp"),
  priority("ddp"),
];
const MULTISYNC = [
  { key: "inputs.multisync", label: "Follow a Falcon Player or xSchedule", kind: "flag" },
  { name: "leads", label: "Lead other players", kind: "flag" },
  {
    key: "multisync_master.hosts",
    label: "Lead only these players",
    kind: "list",
    hint: "all, by multicast; or tree.local, 10.0.0.7",
    wide: true,
    when: (values) => values.leads,
  },
];
const BRIDGE = [
  { key: "name", label: "Name" },
  { key: "http.listen", label: "The page's address" },
  { key: "http.announce", label: "Announce the page as NAME.local", kind: "flag" },
  { key: "http.private", label: "Viewing needs the token too", kind: "flag" },
];

const MQTT = [
  { key: "mqtt.host", label: "Broker", hint: "homeassistant.local" },
  { key: "mqtt.port", label: "Port", kind: "whole" },
  { key: "mqtt.username", label: "User name" },
  { name: "password", label: "Password", kind: "password" },
  { key: "mqtt.tls", label: "Encrypt with TLS", kind: "flag" },
  {
    key: "mqtt.lights_override",
    label: "Let it also dim and switch off playback and a console",
    kind: "flag",
  },
];

// Calls `view` with each status for as long as its node is on the page.
const followers = new Map();
function follow(node, view) {
  followers.set(node, view);
  if (state.status) view(state.status);
}
onState(({ status }) => {
  for (const [node, view] of followers) {
    if (!node.isConnected) followers.delete(node);
    else if (status) view(status);
  }
});

function inputs(settings) {
  const fields = settingsFields(INPUTS, settings);
  const group = (name, title) => element("fieldset", {}, element("legend", {}, title), fields.grid(name));
  const content = [fields.grid(), group("sacn", "sACN"), group("artnet", "Art-Net"), group("ddp", "DDP")];
  return { fields, content };
}

function multisyncInWords({ multisync: following, multisync_master: leading }) {
  return [
    following && (following.master ? `It follows ${following.master}.` : "It has heard no master yet."),
    leading?.unreachable.length && `It cannot reach ${someOf(leading.unreachable)}.`,
  ];
}

function multisync(settings) {
  const master = settings.multisync_master;
  const initial = master && typeof master === "object" ? "true" : master;
  const specs = MULTISYNC.map((field) => (field.name === "leads" ? { ...field, initial } : field));
  const fields = settingsFields(specs, settings);
  const led = fields.values.leads;
  const changes = () => {
    const patch = fields.changes();
    const { leads } = fields.values;
    if (leads !== led || patch.multisync_master)
      patch.multisync_master = leads ? (patch.multisync_master?.hosts ? patch.multisync_master : true) : null;
    return patch;
  };
  const now = note("");
  follow(now, (status) => setText(now, multisyncInWords(status).filter(Boolean).join(" ")));
  return { fields, content: [fields.grid(), now], changes };
}

function bridge(settings) {
  const fields = settingsFields(BRIDGE, settings);
  return { fields, content: [fields.grid()] };
}

function supply(item) {
  const specs = [
    { key: "name", label: "Name" },
    { key: "limit_ma", label: "Limit, A", kind: "number", scale: 1000 },
  ];
  const fields = new Fields(specs, item?.settings ?? {});
  return { fields, content: [fields.grid()] };
}

const supplyCard = ({ name, limit, users }) =>
  element(
    "article",
    { className: "line", "aria-label": `Supply ${name}` },
    element("div", {}, element("h3", {}, name), note(`${limit} A`), usedBy(users)),
    button(
      "Edit",
      itemEditor("supplies", ({ id }) => id === name, `Supply ${name}`, supply),
    ),
  );

function openSupplies() {
  const list = element("div", { className: "stack" });
  const add = button("Add a supply", itemEditor("supplies", null, "New supply", supply), "primary");
  const done = button("Done", () => dialog.close());
  const dialog = openDialog(
    "Supplies",
    list,
    note("Choose a strip's supply in its Settings."),
    row(add, done),
  );
  follow(list, ({ supplies, strips }) => {
    const usersOf = (name) => strips.filter((strip) => strip.supply === name).map((strip) => strip.name);
    const listed = supplies.map(({ name, limit_amperes: limit }) => ({ name, limit, users: usersOf(name) }));
    showCards(
      list,
      listed,
      supplyCard,
      "There is none yet. Strips on one supply are dimmed together to fit it.",
    );
  });
}

// Returns the text and tone of the broker connection's status.
function connection({ mqtt, hints }) {
  const fault = hints.find(({ kind }) => kind === "broker_down");
  if (fault) return [fault.text, "error"];
  if (!mqtt) return ["", "about"];
  return mqtt.connected ? ["Connected to the broker.", "good"] : ["Connecting to the broker…", "about"];
}

// The broker's form. It stays open after saving, to show whether the broker accepts the bridge.
function mqtt(settings) {
  const hasFile = settings.mqtt?.password_file;
  const hint = settings.mqtt ? "unchanged" : "";
  const fields = settingsFields(
    MQTT.filter((field) => field.key || !hasFile).map((field) => (field.key ? field : { ...field, hint })),
    settings,
  );
  const typed = () => ({
    ...fields.changes(true).mqtt,
    password: fields.all.find((field) => !field.key)?.input.value || undefined,
  });
  let saved = settings.mqtt ? typed() : {};
  let sent;
  const touched = () => Object.entries(typed()).filter(([key, value]) => !isSame(value, saved[key]));
  const changes = () => {
    sent = typed();
    if (!sent.host)
      throw Object.assign(new Error(), { problems: [{ key: "mqtt.host", message: "Fill this in" }] });
    return { mqtt: Object.fromEntries(touched()) };
  };
  const outcome = element("p", { role: "status" });
  let lead = "";
  const show = (status) => {
    const [text, className] = touched().length || !status ? ["", "about"] : connection(status);
    setText(outcome, text && lead + text);
    outcome.className = className;
  };
  const onSaved = (dialog) => {
    saved = sent;
    lead = "Saved. ";
    show(state.status);
    outcome.scrollIntoView({ block: "nearest" });
    for (const each of $$("button", dialog)) if (each.textContent === "Cancel") setText(each, "Done");
  };
  follow(outcome, show);
  fields.onchange = () => show(state.status);
  const about = note(
    "Give the broker that Home Assistant's MQTT integration uses. The strips then appear there as lights.",
  );
  return {
    fields,
    content: [about, fields.grid(), outcome],
    changes,
    removal: settings.mqtt && { mqtt: null },
    onSaved,
  };
}

const opener = (title, describe) => once(() => editSettings(title, describe));
$("#edit-multisync").onclick = opener("MultiSync", multisync);
$("#edit-mqtt").onclick = opener("Home Assistant", mqtt);
$("#edit-inputs").onclick = opener("Inputs", inputs);
$("#edit-supplies").onclick = once(() => configNow().then(openSupplies));
$("#edit-bridge").onclick = opener("This bridge", bridge);
