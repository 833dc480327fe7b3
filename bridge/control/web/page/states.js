// A strip's status, in the few words that its row has room for.
import { PROTOCOLS, ranges } from "./dom.js";

const DARK = {
  no_source: "No source",
  signal_lost: "Signal lost",
  waiting_for_sync: "Waiting for sync",
  packets_refused: "Refused",
  outside_sequence: "Not in the sequence",
  sequence_failed: "Sequence failed",
  dimmed: "Dimmed to zero",
  master: "Blacked out",
  switched_off: "Off",
  scheduled: "Scheduled",
  waiting_for_master: "Waiting for master",
};

export const isFed = (strip) =>
  strip.output_up && Boolean(strip.source_active || strip.playing || strip.shows_look);

// Its text and its tone.
export function state(strip) {
  const tone = strip.driver === "virtual" ? "warn" : "good";
  if (!strip.output_up) return ["Output down", "bad"];
  if (strip.test) return [`Test: ${strip.test.pattern}`, "warn"];
  const hidesTheShow = ["master", "switched_off", "dimmed"].includes(strip.dark?.kind);
  if (strip.playing && !hidesTheShow) return ["Playing", tone];
  if (strip.dark) return [DARK[strip.dark.kind] ?? "Dark", strip.severity ? "warn" : ""];
  if (strip.shows_look) return ["Look", tone];
  if (!strip.source_active) return ["Signal lost", "warn"];
  if (strip.driver === "virtual") return ["Virtual", "warn"];
  return strip.severity ? ["Live, with a hint", "warn"] : ["Live", "good"];
}

// Of a fixture or the trigger, as universe/channel.
export const addresses = (block) =>
  ["sacn", "artnet"]
    .filter((protocol) => block[`${protocol}_universe`] !== null)
    .map((protocol) => `${PROTOCOLS[protocol]} ${block[`${protocol}_universe`]}/${block.channel}`);

function place(spans) {
  const [{ offset, universe, start_channel: channel }] = spans;
  if (offset !== undefined) return `+${offset}`;
  if (channel === 1) return ranges(spans.map((span) => span.universe));
  return spans.length > 1 ? `${universe}/${channel}–${spans.at(-1).universe}` : `${universe}/${channel}`;
}

// The protocol that drives it comes first, and its pixels before its fixture.
export function patches(strip) {
  const isUsed = ([protocol]) => strip.sources.some((source) => source.protocol === protocol);
  return [
    ...Object.entries(strip.patch)
      .sort((a, b) => isUsed(b) - isUsed(a))
      .map(([protocol, spans]) => ({ protocol, text: `${PROTOCOLS[protocol]} ${place(spans)}` })),
    ...(strip.fixture ? addresses(strip.fixture) : []).map((address) => ({
      protocol: address.startsWith(PROTOCOLS.sacn) ? "sacn" : "artnet",
      text: `${address}, ${strip.fixture.mode} ch`,
    })),
  ];
}

const USUAL_PORTS = { ddp: 4048, sacn: 5568, artnet: 6454 };

export function output(strip) {
  // A bank's label has the pins of all its strips.
  if (strip.gpio !== null) return `GPIO ${strip.gpio}, ${strip.driver}`;
  return strip.output.replace(new RegExp(`:${USUAL_PORTS[strip.driver]}$`), "");
}

export const searchText = (strip) =>
  [strip.name, state(strip)[0], output(strip), strip.chip, ...patches(strip).map((each) => each.text)]
    .join("\n")
    .toLowerCase();
