// The list of strips: faults first, a filter, and the hints that strips share.
import { addresses, Card, searchText } from "./cards.js";
import { $, $$, element, setList, setText } from "./dom.js";
import { openGuide } from "./guide.js";
import { groupHints, hintLine } from "./hints.js";
import { openLook } from "./look.js";
import { openSettings } from "./settings.js";
import { openTest } from "./testing.js";

const MOST_OPEN = 4; // in a longer list, cards start closed
const cards = new Map(); // by name
const [sharedFaults, sharedHints] = [0, 1].map(() => element("ul", { className: "hints shared" }));
let latest = { strips: [], supplies: [] };

export function showStrips(status) {
  const { strips, supplies } = status;
  const hasGrown = strips.length > MOST_OPEN && latest.strips.length <= MOST_OPEN;
  latest = status;
  for (const [name, card] of cards) {
    if (hasGrown) card.details.open = false;
    if (strips.some((strip) => strip.name === name)) continue;
    card.remove();
    cards.delete(name);
  }
  const filter = $("#filter").value.trim().toLowerCase();
  const shown = strips
    .filter((strip) => searchText(strip).includes(filter))
    .sort((a, b) => b.severity - a.severity);
  const hints = groupHints(shown);
  for (const strip of shown) {
    if (!cards.has(strip.name)) cards.set(strip.name, new Card(strip, strips.length <= MOST_OPEN));
    cards.get(strip.name).show(
      strip,
      hints.filter((hint) => hint.strips.length === 1 && hint.strips[0] === strip),
      supplies,
    );
  }
  const shared = hints.filter((hint) => hint.strips.length > 1);
  setList(sharedFaults, shared.filter((hint) => hint.isFault).map(hintLine));
  setList(sharedHints, shared.filter((hint) => !hint.isFault).map(hintLine));
  const nodes = (isUp) =>
    shown.filter((strip) => strip.output_up === isUp).map((strip) => cards.get(strip.name).node);
  arrange($("#cards"), [sharedFaults, ...nodes(false), sharedHints, ...nodes(true)]);
  $("#welcome").hidden = !strips.every((strip) => strip.sample);
  $("#trigger").hidden = !status.trigger;
  if (status.trigger)
    setText(
      $("#trigger"),
      `Trigger on ${addresses(status.trigger).join(" and ")}: ${status.trigger.slots.join(", ")}`,
    );
  $("#tools").hidden = !strips.length;
  $("#no-match").hidden = Boolean(shown.length) || !strips.length;
}

function arrange(list, nodes) {
  if (nodes.length === list.children.length && nodes.every((node, n) => node === list.children[n])) return;
  const focused = document.activeElement;
  list.replaceChildren(...nodes);
  if (list.contains(focused)) focused.focus({ preventScroll: true });
}

$("#filter").oninput = () => showStrips(latest);
$("#look-all").onclick = () => openLook(latest.strips);
$("#test-all").onclick = () => openTest(latest.strips);
$("#add-strip").onclick = () => openSettings(undefined, latest.supplies);
for (const each of $$("[data-do=guide]")) each.onclick = () => openGuide(latest.strips);
