// The table of strips, always in the config's order, and the bar above it.
import { hasConsole, openConsoleHelp } from "./console.js";
import { openDialog } from "./dialog.js";
import { $, $$, arrange, button, element, setText } from "./dom.js";
import { openGuide } from "./guide.js";
import { applyMend, groupHints, showHints, toneOf } from "./hints.js";
import { onState } from "./live.js";
import { openLook } from "./look.js";
import { Row } from "./row.js";
import { SEVERAL } from "./several.js";
import { addresses, searchText } from "./states.js";
import { openTest } from "./testing.js";

const MOST_OPEN = 2; // in a longer table, rows start closed
const FEW = 12; // up to which rows are roomy, and there is no filter
const rows = new Map(); // by name
const allHints = element("ul", { className: "hints" });
const mend = button("", () => applyMend(groupHints(latest.strips)[0]), "primary mend");
let latest;
let shown = []; // the rows that the filter lets through
let lastPicked;

const picked = () => shown.filter((row) => row.box.checked);

export function showStrips(status) {
  const { strips } = status;
  const hasGrown = strips.length > MOST_OPEN && rows.size <= MOST_OPEN;
  const names = new Set(strips.map((strip) => strip.name));
  const before = latest?.strips ?? [];
  latest = status;
  followRename(strips, before);
  for (const [name, row] of rows) {
    if (hasGrown) row.isOpen = false;
    if (names.has(name)) continue;
    if (row.node.contains(document.activeElement)) $("#tools [data-do=guide]").focus({ preventScroll: true });
    row.remove();
    rows.delete(name);
  }
  const showsPatch = hasConsole(status);
  const filter = strips.length > FEW ? $("#filter").value.trim().toLowerCase() : "";
  shown = [];
  for (const strip of strips.filter((each) => searchText(each).includes(filter))) {
    if (!rows.has(strip.name)) rows.set(strip.name, new Row(strip.name, strips.length <= MOST_OPEN));
    shown.push(rows.get(strip.name));
    shown.at(-1).show(strip, showsPatch);
  }
  arrange($("#rig"), [$("#rig thead"), ...shown.map((row) => row.node)]);
  $("#rig").classList.toggle("few", strips.length <= FEW);
  $("#rig").classList.toggle("one", strips.length === 1);
  $("#rig").classList.toggle("no-console", !showsPatch);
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

// Gives a renamed strip its old row. A rename is the only new name in a list of the same length.
function followRename(strips, before) {
  if (strips.length !== before.length) return;
  const [at, another] = [...strips.keys()].filter((n) => strips[n].name !== before[n].name);
  const row = another === undefined && rows.get(before[at]?.name);
  if (!row) return;
  rows.delete(row.name);
  row.setName(strips[at].name);
  rows.set(row.name, row);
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
  setText(mend, first?.mend?.label ?? "");
  mend.hidden = !first?.mend;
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
// A private bridge that signs this page out takes away the choices, which the rows' buttons need.
onState(({ choices }) => ($("#strips-view").inert = !choices));
$("#diagnosis").after(mend);
$("#diagnosis").onclick = () => openDialog("What the strips say", allHints);
$("#filter").oninput = () => showStrips(latest);
$("#look-all").onclick = () => openLook(latest.strips);
$("#test-all").onclick = () => openTest(latest.strips);
$("#to-a-console button").onclick = () => {
  openConsoleHelp(latest.strips);
  showStrips(latest);
};
for (const each of $$("[data-do=guide]")) each.onclick = () => openGuide(latest.strips);
