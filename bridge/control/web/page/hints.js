// The hints about the strips, with each shown once.
import { attempt, button, element } from "./dom.js";
import { inWords } from "./fields.js";
import { state } from "./live.js";
import { tellSaved } from "./saving.js";
import { hasNoAddress, reasonOf } from "./states.js";
import { itemOf, saveStrips } from "./strip-edits.js";

const VIRTUAL = {
  kind: "virtual",
  text: "The output is virtual, so no LED can light. Choose one under Settings.",
};
const NO_ADDRESS = { text: "A web address cannot hold this name. Rename it, so that its buttons work." };
const TONES = ["bad", "warn", "warn", "warn", ""]; // by rank

// Ranks a hint, from 0: an output that is down, a known fix, a fault, a missing console, the rest.
function rank({ kind, mend }) {
  const reason = state.choices.reasons[kind];
  if (kind === "output_down") return 0;
  if (mend) return 1;
  if (reason?.wants_a_console) return 3;
  return kind === VIRTUAL.kind || (reason && !reason.is_a_fault) ? 4 : 2;
}
const byRank = (a, b) => rank(a) - rank(b);
export const toneOf = (hint) => TONES[rank(hint)];

export function hintsOf(strip) {
  const { is_passing, wants_a_console } = reasonOf(strip);
  const isExplained = wants_a_console && strip.hints.some((hint) => hint.mend); // a console sends elsewhere
  return [
    !is_passing && !isExplained && strip.dark,
    ...strip.overlaps.map((message) => ({ text: inWords({ message }) })),
    ...strip.hints.map((hint) => ({ ...hint, strip: strip.name })),
    hasNoAddress(strip) && NO_ADDRESS,
    strip.driver === "virtual" && !strip.sample && VIRTUAL,
  ]
    .filter(Boolean)
    .sort(byRank);
}

// Groups the hints by their text, with the strips that have each. The worst come first.
export function groupHints(strips) {
  const groups = new Map();
  for (const strip of strips) {
    for (const hint of hintsOf(strip)) {
      if (!groups.has(hint.text)) groups.set(hint.text, { ...hint, names: [] });
      groups.get(hint.text).names.push(strip.name);
    }
  }
  return [...groups.values()].sort(byRank).map(({ names, ...hint }) => ({
    ...hint,
    text: `${names.length > 2 ? `${names.length} strips` : names.join(" and ")}: ${hint.text}`,
  }));
}

let isMending = false;

export async function applyMend({ strip, mend }) {
  if (isMending) return;
  isMending = true;
  await attempt(async () => {
    const reply = await saveStrips([itemOf(strip)], { changes: mend.changes }).catch((error) => {
      throw new Error(`${strip} is not changed. ${inWords(error.problems?.[0] ?? error)}`);
    });
    if (reply) await tellSaved(reply);
  });
  isMending = false;
}

const drawn = new WeakMap(); // each list's hints, so that a button is not replaced under a finger

export function showHints(list, hints) {
  if (drawn.get(list) === JSON.stringify(hints)) return;
  drawn.set(list, JSON.stringify(hints));
  list.replaceChildren(
    ...hints.map((hint) =>
      element(
        "li",
        { className: rank(hint) ? "" : "fault" },
        hint.text,
        hint.mend && button(hint.mend.label, () => applyMend(hint), "primary mend"),
      ),
    ),
  );
}
