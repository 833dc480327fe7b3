// The table of strips, in the config's order whatever befalls them, and the bar above it.
import { hasConsole, openConsoleHelp } from "./console.js";
import { openDialog } from "./dialog.js";
import { $, $$, element, setText } from "./dom.js";
import { openGuide } from "./guide.js";
import { groupHints, showHints, toneOf } from "./hints.js";
import { openLook } from "./look.js";
import { Row } from "./row.js";
import { SEVERAL } from "./several.js";
import { addresses, searchText } from "./states.js";
import { openTest } from "./testing.js";

const MOST_OPEN = 2; // in a longer table, rows start closed
const FEW = 12; // up to which rows are roomy, and there is no filter
const rows = new Map(); // by name
const allHints = element("ul", { className: "hints" });
let latest;
let shown = []; // the rows that the filter lets through
let lastPicked;

const picked = () => shown.filter((row) => row.box.checked);

export function showStrips(status) {
  const { strips, supplies } = status;
  const hasGrown = strips.length > MOST_OPEN && rows.size <= MOST_OPEN;
  const names = new Set(strips.map((strip) => strip.name));
  latest = status;
  for (const [name, row] of rows) {
    if (hasGrown) row.isOpen = false;
    if (names.has(name)) continue;
    row.remove();
    rows.delete(name);
  }
  const rig = { supplies, hasConsole: hasConsole(status) };
  const filter = strips.length > FEW ? $("#filter").value.trim().toLowerCase() : "";
  shown = [];
  for (const strip of strips.filter((each) => searchText(each).includes(filter))) {
    if (!rows.has(strip.name)) rows.set(strip.name, new Row(strip.name, strips.length <= MOST_OPEN));
    shown.push(rows.get(strip.name));
    shown.at(-1).show(strip, rig);
  }
  arrange($("#rig"), [$("#rig thead"), ...shown.map((row) => row.node)]);
  $("#rig").classList.toggle("few", strips.length <= FEW);
  $("#rig").classList.toggle("one", strips.length === 1);
  $("#rig").classList.toggle("no-console", !rig.hasConsole);
  const isNew = strips.every((strip) => strip.sample);
  $("#welcome").hidden = !isNew;
  $("#tools [data-do=guide]").hidden = isNew;
  for (const each of $$("#bar, #rig")) each.hidden = !strips.length;
  $("#filter").hidden = strips.length <= FEW;
  $("#no-match").hidden = Boolean(shown.length) || !strips.length;
  $("#to-a-console").hidden = !strips.length || strips.some((strip) => strip.source_active);
  $("#trigger").hidden = !status.trigger;
  if (status.trigger)
    setText(
      $("#trigger"),
      `Trigger on ${addresses(status.trigger).join(" and ")}: ${status.trigger.slots.join(", ")}`,
    );
  showBar();
}

function arrange(list, nodes) {
  if (nodes.length === list.children.length && nodes.every((node, n) => node === list.children[n])) return;
  const focused = document.activeElement;
  list.replaceChildren(...nodes);
  if (list.contains(focused)) focused.focus({ preventScroll: true });
}

function showBar() {
  const { strips } = latest;
  const [count, hints] = [picked().length, groupHints(strips)];
  const total = (key) => strips.reduce((sum, strip) => sum + strip[key], 0);
  const size = `${strips.length} strip${strips.length === 1 ? "" : "s"} · ${total("pixels")} pixels`;
  const summary = `${size} · ${total("current_amperes").toFixed(1)} A`;
  const [first, ...others] = count ? [] : hints;
  showHints(allHints, hints);
  setText($("#diagnosis span"), count ? `${count} selected` : (first?.text ?? summary));
  setText($("#diagnosis small"), others.length ? `+${others.length}` : "");
  Object.assign($("#diagnosis"), { className: first ? toneOf(first) : "", disabled: !first });
  $("#tools").hidden = Boolean(count);
  $("#selection").hidden = !count;
  Object.assign($("#pick-all"), {
    checked: count > 0 && count === shown.length,
    indeterminate: count > 0 && count < shown.length,
  });
}

function pick(some, checked) {
  for (const row of some) row.box.checked = checked;
  showBar();
}

// With Shift, all the rows from the one that was picked before.
$("#rig").onclick = ({ target, shiftKey }) => {
  const at = shown.findIndex((row) => row.box === target);
  if (target.id === "pick-all") pick(shown, target.checked);
  if (at < 0) return;
  const from = shiftKey && shown.includes(lastPicked) ? shown.indexOf(lastPicked) : at;
  lastPicked = shown[at];
  pick(shown.slice(Math.min(from, at), Math.max(from, at) + 1), target.checked);
};
for (const [name, open] of Object.entries(SEVERAL))
  $(`#selection [data-for=${name}]`).onclick = () => open(picked().map((row) => row.strip));
$("#selection [data-for=none]").onclick = () => pick(rows.values(), false);
$("#diagnosis").onclick = () => openDialog("What the strips say", allHints);
$("#filter").oninput = () => showStrips(latest);
$("#look-all").onclick = () => openLook(latest.strips);
$("#test-all").onclick = () => openTest(latest.strips);
$("#to-a-console button").onclick = () => {
  openConsoleHelp(latest.strips);
  showStrips(latest);
};
for (const each of $$("[data-do=guide]")) each.onclick = () => openGuide(latest.strips);
