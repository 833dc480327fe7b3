// Who is sending, what is not patched, and the channels of one universe.
import { call } from "./api.js";
import { $, PROTOCOLS, element, fillTable, ranges, setText } from "./dom.js";
import { groupHints, showHints } from "./hints.js";

const watch = $("#watch").elements;
const cells = Array.from({ length: 512 }, (_, n) => {
  const cell = element("span");
  cell.dataset.channel = n + 1;
  return cell;
});
$("#channels").append(...cells);
$("#watch").onsubmit = (event) => event.preventDefault();

export function showSources({ sources, unpatched, strips }) {
  const who = (s) => [s.name || "–", s.address, PROTOCOLS[s.protocol]];
  const headings = ["Name", "Address", "Protocol", "Universes or offsets"];
  const state = (s) =>
    s.ignored ? "outranked" : s.silent_s > 2.5 ? "silent" : s.synced ? "live, synced" : "live";
  const loss = (s) => (s.packets_lost ? `${s.packets_lost} (${(100 * s.loss_ratio).toFixed(1)} %)` : "none");
  const rows = sources.map((s) => [
    ...who(s),
    ranges(s.universes ?? s.offsets),
    `${s.rate_hz} Hz`,
    String(s.priority),
    loss(s),
    state(s),
  ]);
  fillTable(
    $("#source-table"),
    [...headings, "Rate", "Priority", "Lost", "State"],
    rows,
    "Nothing is sending to a patched universe.",
  );
  const strays = new Map();
  for (const s of unpatched) {
    const key = JSON.stringify(who(s));
    strays.set(key, [...(strays.get(key) ?? []), s.universe ?? s.offset]);
  }
  fillTable(
    $("#stray-table"),
    headings,
    [...strays].map(([key, numbers]) => [...JSON.parse(key), ranges(numbers)]),
    "Nothing.",
  );
  showHints($("#all-hints"), groupHints(strips));
}

export async function showChannels() {
  const number = watch.universe.validity.valid ? +watch.universe.value : 0;
  const { sources } = await (
    await call(`universes/${watch.protocol.value}/${number}`, { ask: false, quiet: true })
  ).json();
  const names = sources.length ? sources.map((s) => s.name || s.address) : ["nobody"];
  if (watch.sender.textContent !== names.join(""))
    watch.sender.replaceChildren(...names.map((name) => new Option(name)));
  const levels = sources[watch.sender.selectedIndex]?.levels ?? [];
  cells.forEach((cell, n) => {
    setText(cell, String(levels[n] ?? "–"));
    cell.style.setProperty("--level", `${(levels[n] ?? 0) / 2.55}%`);
  });
}
