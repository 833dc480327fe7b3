// One strip's card: a line that opens to its preview, figures and buttons.
import { $, PROTOCOLS, ranges, setList, setState, setText } from "./dom.js";
import { openLook } from "./look.js";
import { openOrderHelper } from "./order.js";
import { addPreview, removePreview } from "./preview.js";
import { openClone, openSettings } from "./settings.js";
import { openTest } from "./testing.js";

const DARK = {
  no_source: "No source",
  signal_lost: "Signal lost",
  waiting_for_sync: "Waiting for sync",
  packets_refused: "Refused",
  master: "Blacked out",
  scheduled: "Scheduled",
  waiting_for_master: "Waiting for master",
};

function state(strip) {
  if (!strip.output_up) return ["Output down", "bad"];
  if (strip.test) return [`Test: ${strip.test.pattern}`, "warn"];
  if (strip.playing && strip.dark?.kind !== "master")
    return ["Playing", strip.driver === "virtual" ? "warn" : "good"];
  if (strip.dark) return [DARK[strip.dark.kind] ?? "Dark", strip.severity ? "warn" : ""];
  if (strip.shows_look) return ["Look", strip.driver === "virtual" ? "warn" : "good"];
  if (!strip.source_active) return ["Signal lost", "warn"];
  if (strip.driver === "virtual") return ["Virtual", "warn"];
  return strip.severity ? ["Live, with a hint", "warn"] : ["Live", "good"];
}

// Of a fixture or the trigger, as universe/channel.
export const addresses = (block) =>
  ["sacn", "artnet"]
    .filter((protocol) => block[`${protocol}_universe`] !== null)
    .map((protocol) => `${PROTOCOLS[protocol]} ${block[`${protocol}_universe`]}/${block.channel}`);

function patches(strip) {
  const place = (spans) =>
    spans[0].offset === undefined ? ranges(spans.map((span) => span.universe)) : `+${spans[0].offset}`;
  const fixture = strip.fixture ? addresses(strip.fixture) : [];
  return [
    ...fixture.map((address) => `${address}, ${strip.fixture.mode} ch`),
    ...Object.entries(strip.patch).map(([protocol, spans]) => `${PROTOCOLS[protocol]} ${place(spans)}`),
  ];
}

// A bank's label has the pins of all its strips.
const output = (strip) => (strip.gpio === null ? strip.output : `${strip.driver}, GPIO ${strip.gpio}`);

export const searchText = (strip) =>
  [strip.name, state(strip)[0], output(strip), strip.chip, ...patches(strip)].join("\n").toLowerCase();

export class Card {
  constructor(strip, isOpen) {
    this.node = $("#card").content.firstElementChild.cloneNode(true);
    this.node.setAttribute("aria-label", strip.name);
    setText($("h2", this.node), strip.name);
    this.details = Object.assign($("details", this.node), { open: isOpen, ontoggle: () => this.fill() });
    const actions = {
      look: () => openLook([this.strip], strip.name),
      test: () => openTest([this.strip], strip.name),
      order: () => openOrderHelper(this.strip),
      edit: () => openSettings(this.strip, this.supplies),
      clone: () => openClone(this.strip),
    };
    for (const [name, action] of Object.entries(actions)) $(`[data-do=${name}]`, this.node).onclick = action;
  }

  // `hints` are those that only this strip has.
  show(strip, hints, supplies) {
    Object.assign(this, { strip, hints, supplies });
    setState($(".state", this.node), ...state(strip));
    setText($(".place", this.node), patches(strip)[0]);
    this.node.classList.toggle("down", !strip.output_up);
    this.fill();
  }

  remove() {
    removePreview($(".preview", this.node));
    this.node.remove();
  }

  fill() {
    const { strip, node } = this;
    setList($(".hints", node), [
      ...strip.overlaps.map((text) => `${text.replace(/^t/, "T")}.`),
      ...this.hints.filter((hint) => hint.isFault || this.details.open).map((hint) => hint.text),
    ]);
    if (!this.details.open) return removePreview($(".preview", node));
    addPreview($(".preview", node), strip.name, strip.views);
    setText(
      $(".about", node),
      `${strip.pixels} × ${strip.chip} on ${output(strip)}\n${patches(strip).join(" · ")}`,
    );
    const sources = strip.sources.map((s) => `${s.name || s.address} (${PROTOCOLS[s.protocol]})`);
    const look = strip.look ? `Its look: ${strip.look.effect}` : "The schedule's look";
    const from = sources.length ? `From ${sources.join(" + ")}` : strip.shows_look ? look : "No source";
    setText($(".source", node), strip.playing ? `Playing ${strip.playing}` : from);
    const stats = {
      in: strip.fps_in.toFixed(0),
      out: strip.fps_out.toFixed(0),
      dropped: String(Object.values(strip.frames.dropped).reduce((a, b) => a + b)),
      latency: strip.latency_p99_s === null ? "–" : `≤ ${+(strip.latency_p99_s * 1000).toFixed(2)} ms`,
      budget: `${Math.round(strip.budget_use * 100)} %`,
      current: `${strip.current_amperes.toFixed(1)} A${strip.power_scale < 1 ? " limited" : ""}`,
    };
    for (const [name, text] of Object.entries(stats)) setText($(`[data-stat=${name}]`, node), text);
    $("[data-stat=current]", node).className = strip.power_scale < 1 ? "warn" : "";
  }
}
