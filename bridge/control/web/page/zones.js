// The zones on the Lights screen, and the form that makes or changes one while the LEDs show the choice.
import { cardsIn } from "./light-cards.js";
import { $, attempt, element, note, setText } from "./dom.js";
import { findItem, once, removeButton } from "./editing.js";
import { Fields } from "./fields.js";
import { state } from "./live.js";
import { darkNotice } from "./master.js";
import { configNow, saveItem } from "./saving.js";
import { FOLDER_NAME, isAFolder, Sender } from "./sender.js";
import { openForm } from "./settings.js";
import { safeLevel } from "./testing.js";
import { Track } from "./track.js";

const RENEW_MS = 3000; // the bridge ends a choice that it has not heard again for 8 s
const showCards = cardsIn($("#zones"), editZone);
let isOpen = false;

export function showZones({ zones }) {
  showCards(zones);
  $("#no-zones").hidden = zones.length > 0;
}

function editZone(name) {
  const isIt = (item) => item.id === name;
  return attempt(async () => openZone(findItem(await configNow(), "zones", isIt, `Zone ${name}`)));
}

$("#add-zone").onclick = once(() => configNow().then(() => openZone()));

// Returns a part of the config's zone, with both its ends as numbers.
function readPart(written, shapes) {
  const { strip, from, to } = typeof written === "string" ? { strip: written } : written;
  const { width, height } = shapes.get(strip) ?? { width: 1, height: 1 };
  return { strip, from: Number(from ?? 1), to: Number(to ?? width * height), written };
}

function checkParts(parts) {
  if (!parts.length) throw new Error("Tick a strip, or drag along its picture.");
  const ends = ({ from, to }) => [Math.min(from, to), Math.max(from, to)];
  for (const [n, part] of parts.entries()) {
    const [first, last] = ends(part);
    const overlaps = (other) =>
      other.strip === part.strip && ends(other)[0] <= last && first <= ends(other)[1];
    if (parts.slice(0, n).some(overlaps))
      throw new Error(`Two parts of ${part.strip} have the same pixel. Shorten one of them.`);
  }
}

// Keeps the parts lit while the form is on screen. Returns the functions that renew and end that.
function lightTheChoice(parts, line) {
  const sender = new Sender(line);
  const send = (some) => {
    const names = new Set(some.map((part) => part.strip));
    const level = safeLevel(state.status?.strips.filter((strip) => names.has(strip.name)) ?? []);
    sender.send("lights/choice", { parts: some.map(({ strip, from, to }) => ({ strip, from, to })), level });
  };
  const timer = setInterval(() => parts.length && state.online && !document.hidden && send(parts), RENEW_MS);
  const end = () => {
    clearInterval(timer);
    send([]);
  };
  return [() => send(parts), end];
}

// Opens a zone's form. With no item, it adds a zone.
function openZone(item) {
  if (isOpen || !state.lights) return;
  isOpen = true;
  const shapes = new Map(state.lights.shapes);
  const parts = (item?.settings.parts ?? []).map((written) => readPart(written, shapes));
  const before = JSON.stringify(parts);
  const specs = [
    { key: "name", label: "Name", wide: true },
    { key: "across", label: "Parts in each row", kind: "whole", hint: "all", group: "rows" },
    { name: "parts", group: "unseen", initial: before }, // so that the form's draft has them too
  ];
  const fields = new Fields(specs, item?.settings ?? {});
  const order = note("");
  const summary = element("summary", {}, "Stack the parts, as panels of a wall");
  const open = Boolean(item?.settings.across);
  const rows = element(
    "details",
    { className: "section", open, hidden: !open },
    summary,
    fields.grid("rows"),
  );
  const notLit = element("p", { className: "about warn" });
  const [light, endTheLight] = lightTheChoice(parts, notLit);
  const changed = () => {
    const names = [...new Set(parts.map((part) => part.strip))];
    setText(order, names.length > 1 ? `Effects run through ${names.join(", then ")}.` : "");
    rows.hidden = parts.length < 2 && !rows.open;
    fields.set("parts", JSON.stringify(parts));
    light();
  };
  const tracks = new Map([...shapes].map(([name, shape]) => [name, new Track(name, shape, parts, changed)]));
  const send = () => {
    if (isAFolder(fields.values.name.trim())) throw new Error(FOLDER_NAME);
    checkParts(parts);
    const written = parts.map((part) => part.written ?? tracks.get(part.strip).written(part));
    return saveItem("zones", item, {
      ...fields.changes(),
      ...(JSON.stringify(parts) !== before && { parts: written }),
    });
  };
  const content = [
    darkNotice(),
    fields.grid(),
    note("Tick whole strips, or drag along a picture. The LEDs show your choice."),
    notLit,
    element("div", { className: "stack tracks" }, ...[...tracks.values()].map((track) => track.node)),
    order,
    rows,
  ];
  const dialog = openForm(item ? `Zone ${item.id}` : "New zone", fields, content, send, {
    prefix: /^zones\[\d+\]\.?/,
    extra: item && removeButton(fields, () => saveItem("zones", item, null)),
  });
  const drafted = JSON.parse(fields.values.parts).filter((part) => shapes.has(part.strip));
  if (fields.values.parts !== before) parts.splice(0, parts.length, ...drafted);
  for (const track of tracks.values()) track.drawEnds();
  dialog.addEventListener("close", () => {
    isOpen = false;
    endTheLight();
    for (const track of tracks.values()) track.remove();
  });
  if (parts.length) changed();
}
