// What there is to say of the strips, with each thing said once.
import { element } from "./dom.js";

const VIRTUAL = {
  kind: "virtual",
  text: "The output is virtual, so no LED can light. Choose one under Settings.",
};
// These come and go with the show, or the header has said them already.
const SAID = ["master", "test_pattern", "sequence"];
const CALM = ["scheduled", "waiting_for_master", "console_black", "fixture", "look", "switched_off"];
const rank = ({ kind }) => (kind === "output_down" ? 0 : CALM.includes(kind) ? 2 : 1);
export const toneOf = (hint) => ["bad", "warn", ""][rank(hint)];

export function hintsOf(strip) {
  return [
    !SAID.includes(strip.dark?.kind) && strip.dark,
    ...strip.overlaps.map((text) => ({ kind: "overlap", text: `${text.replace(/^t/, "T")}.` })),
    ...strip.hints,
    strip.driver === "virtual" && !strip.sample && VIRTUAL,
  ].filter(Boolean);
}

// Each text once, after the strips that have it. The worst come first.
export function groupHints(strips) {
  const groups = new Map();
  for (const strip of strips) {
    for (const { text, kind } of hintsOf(strip)) {
      if (!groups.has(text)) groups.set(text, { text, kind, names: [] });
      groups.get(text).names.push(strip.name);
    }
  }
  return [...groups.values()]
    .sort((a, b) => rank(a) - rank(b))
    .map(({ text, kind, names }) => ({
      kind,
      text: `${names.length > 2 ? `${names.length} strips` : names.join(" and ")}: ${text}`,
    }));
}

export function showHints(list, hints) {
  if (list.textContent === hints.map((hint) => hint.text).join("")) return;
  list.replaceChildren(
    ...hints.map((hint) => element("li", { className: rank(hint) ? "" : "fault" }, hint.text)),
  );
}
