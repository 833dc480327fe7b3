// The System tab: facts, supplies, doctor's findings and the log, and the password.
import { changingKey, getKey } from "./api.js";
import { sizeOf } from "./cards.js";
import { $, element, fillTable, note, setList, setText, toast, whenChanged } from "./dom.js";
import { Fields } from "./fields.js";
import { showHistory } from "./history.js";
import { onState, state } from "./live.js";
import { openForm } from "./settings.js";

const amperes = (value) => `${value.toFixed(1)} A`;
let shown; // the state's `system`, as it was last drawn

function showMachine(system) {
  $("#machine-only").hidden = !system;
  $("#replaced").hidden = !system || system.replaced_bytes === null;
  if (!system) return;
  showHistory(system.history);
  setText(
    $("#replaced span"),
    `What the last restore replaced is kept, and takes ${sizeOf(system.replaced_bytes)}.`,
  );
  const findings = system.findings.map(({ cause, fix, certain, fixable }) => {
    const command = fixable ? " Or run: sudo pixelbridge doctor --fix" : "";
    return `${certain ? "Problem" : "Not checked"}: ${cause}. To fix it: ${fix}.${command}`;
  });
  setList($("#findings"), findings);
  $("#no-findings").hidden = Boolean(findings.length);
  const lines = system.log.toReversed().map(({ at, level, text, count }) => {
    const time = element("time", {}, new Date(1000 * at).toLocaleTimeString([], { hour12: false }));
    return element(
      "li",
      { className: level },
      time,
      element("span", {}, count > 1 ? `${text} (${count} times)` : text),
    );
  });
  replaceIfChanged($("#log"), lines);
}

// Replaces the children only if they differ, so that selected text stays selected.
function replaceIfChanged(parent, nodes) {
  if (parent.textContent !== nodes.map((node) => node.textContent).join("")) parent.replaceChildren(...nodes);
}

const showSupplies = whenChanged((rows) =>
  fillTable($("#supply-table"), ["Supply", "Drawing now", "Limit", "In full white"], rows),
);

function boardFacts({ temperature_celsius: celsius, under_voltage: hasDipped }) {
  return {
    ...(Number.isFinite(celsius) && { Temperature: `${Math.round(celsius)} °C` }),
    ...(typeof hasDipped === "boolean" && { "Its supply": hasDipped ? "too low" : "good" }),
  };
}

// Not in `showSystem`, which is not called while a private bridge is locked.
onState(({ system }) => {
  if (system !== shown) showMachine(system);
  shown = system;
});

export function showSystem(status) {
  const { system } = state;
  setText($("#set-password"), state.has_password ? "Change the password" : "Set a password");
  const minutes = Math.floor(status.uptime_s / 60);
  const facts = {
    Version: status.version,
    Board: system && (system.board ?? "not a Pi"),
    Load: `${Math.round(100 * status.load.ratio)} %`,
    ...boardFacts(status.board ?? {}),
    "Up for": `${Math.floor(minutes / 60)} h ${minutes % 60} min`,
    Addresses: system?.addresses.join("\n"),
    Config: system && (system.config ?? "built in, so changes are not saved"),
  };
  replaceIfChanged(
    $("#facts"),
    Object.entries(facts).map(([name, value]) =>
      element(
        "div",
        {},
        element("dt", {}, name),
        element("dd", {}, value ?? (state.locked ? "locked" : "…")),
      ),
    ),
  );
  const total = (strips, key) => amperes(strips.reduce((sum, strip) => sum + strip[key], 0));
  const line = (name, strips, limit) => [
    name,
    total(strips, "current_amperes"),
    limit,
    total(strips, "typical_amperes"),
  ];
  const rows = status.supplies.map(({ name, limit_amperes }) =>
    line(
      name,
      status.strips.filter((strip) => strip.supply === name),
      amperes(limit_amperes),
    ),
  );
  showSupplies([...rows, line("All strips", status.strips, "–")]);
}

$("#set-password").onclick = () => {
  const own = (name, label) => ({ name, label, kind: "password", wide: true });
  const fields = new Fields([own("new", "New password"), own("again", "The same again")], {});
  const send = async () => {
    const [password, again] = fields.all.map((field) => field.input.value);
    if (password !== again) throw new Error("The two passwords differ.");
    await changingKey(getKey("password", { password }, "PUT"));
    toast("The password is set. Other phones must unlock again.");
    return true;
  };
  openForm(
    "The page's password",
    fields,
    [fields.grid(), note("Any phone can unlock the page with it. It needs 8 characters or more.")],
    send,
  );
};
