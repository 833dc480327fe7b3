// What there is to say of the strips, with each thing said once.
const VIRTUAL = {
  kind: "virtual",
  text: "The output is virtual, so no LED can light. Choose one under Settings.",
};

// The header or the card already says why a blackout, a test or a sequence has left a strip dark.
function hintsOf(strip) {
  const dark = ["master", "test_pattern", "sequence"].includes(strip.dark?.kind) ? null : strip.dark;
  return [dark, ...strip.hints, strip.driver === "virtual" && !strip.sample && VIRTUAL].filter(Boolean);
}

// For each text, the strips that have it.
export function groupHints(strips) {
  const groups = new Map();
  for (const strip of strips) {
    for (const { text, kind } of hintsOf(strip)) {
      if (!groups.has(text)) groups.set(text, { text, isFault: kind === "output_down", strips: [] });
      groups.get(text).strips.push(strip);
    }
  }
  return [...groups.values()];
}

export const hintLine = ({ text, strips }) =>
  `${strips.length > 2 ? `${strips.length} strips` : strips.map((strip) => strip.name).join(" and ")}: ${text}`;
