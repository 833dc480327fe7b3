// A strip's status, in the few words that its row has room for.
import { PROTOCOLS, ranges } from "./dom.js";
import { state as page } from "./live.js";

// The server's description of why a strip is dark. For a lit strip it is empty.
export const reasonOf = (strip) => page.choices.reasons[strip.dark?.kind] ?? {};

// True if browsers would drop the strip's name from a URL, which would then mean all the strips.
export const hasNoAddress = (strip) => /^\.\.?$/.test(strip.name);

export const isFed = (strip) =>
  strip.output_up && Boolean(strip.source_active || strip.playing || strip.shows_look);

// Names a test pattern as its button does, since `blackout` would be taken for the master's.
export const patternOf = ({ test }) =>
  page.choices.patterns.find(({ name }) => name === test.pattern)?.label.toLowerCase() ?? test.pattern;

// Returns the text and tone of a strip's state.
export function state(strip) {
  const [text, tone] = whatItShows(strip);
  return strip.overlaps.length && tone !== "bad" ? [`Overlap · ${text}`, "warn"] : [text, tone];
}

function whatItShows(strip) {
  const reason = reasonOf(strip);
  const tone = strip.driver === "virtual" ? "warn" : "good";
  if (!strip.output_up) return [page.choices.reasons.output_down.label, "bad"];
  if (strip.test) return [`Test: ${patternOf(strip)}`, "warn"];
  if (strip.playing && !reason.hides_the_show) return ["Playing", tone];
  if (reason.wants_a_console && strip.hints.some((hint) => hint.mend)) return ["Wrong patch", "warn"];
  if (strip.dark) return [reason.label ?? "Dark", strip.severity ? "warn" : ""];
  if (strip.shows_look) return ["Look", tone];
  if (!strip.source_active) return ["Signal lost", "warn"];
  if (strip.driver === "virtual") return ["Live, virtual", "warn"];
  return strip.severity ? ["Live, with a hint", "warn"] : ["Live", "good"];
}

// Returns the addresses of a fixture or the trigger, as universe/channel.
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

// Lists a strip's addresses: the protocol that drives it, or is heard, first, and its fixture last.
export function patches(strip) {
  const heard = [strip.sources, page.status.unpatched, page.status.sources].find((some) => some.length) ?? [];
  const isUsed = ([protocol]) => heard.some((source) => source.protocol === protocol);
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

export function output(strip) {
  // A bank's label has the pins of all its strips.
  if (strip.gpio !== null) return `GPIO ${strip.gpio}, ${strip.driver}`;
  return strip.output.replace(new RegExp(`:${page.choices.ports[strip.driver]?.usual}$`), "");
}

export const searchText = (strip) =>
  [strip.name, state(strip)[0], output(strip), strip.chip, ...patches(strip).map((each) => each.text)]
    .join("\n")
    .toLowerCase();
