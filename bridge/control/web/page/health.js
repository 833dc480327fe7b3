// The line under the bridge's name, which says in a few words how the show stands.
import { state } from "./live.js";
import { isFed, reasonOf } from "./states.js";

const isLive = (strip) => isFed(strip) && !reasonOf(strip).hides_the_show;
const inWords = (kind) => kind[0].toUpperCase() + kind.slice(1).replaceAll("_", " ");

// Returns the line's text and tone, for the worst problem.
export function health({ health, hints, strips, master, schedule, sequence_errors }) {
  const [first, ...others] = Object.keys(health.faults);
  if (first) return [others.length ? `Down: ${first} +${others.length}` : `Down: ${first}`, "bad"];
  if (master.blackout || !master.level) return [master.blackout ? "Blacked out" : "Master at 0", "bad"];
  const { faults, warnings, reasons } = state.choices;
  const fault = hints.find((hint) => hint.kind in faults);
  if (fault) return [faults[fault.kind], "bad"];
  const live = strips.filter(isLive).length;
  const count = `${live} of ${strips.length} live`;
  const failed = [reasons.sequence_failed.label, "warn"];
  if (strips.length && strips.every((strip) => strip.sample) && !live) return ["Not set up yet", "warn"];
  if (strips.some((strip) => strip.dark?.kind === "sequence_failed")) return failed;
  if (strips.some((strip) => !isLive(strip) && !reasonOf(strip).is_awaited)) return [count, "warn"];
  if (hints.length) return [warnings[hints[0].kind] ?? inWords(hints[0].kind), "warn"];
  if (sequence_errors.length) return failed;
  if (!strips.length) return ["Not set up yet", "warn"];
  const next = schedule?.changes[0];
  if (strips.every((strip) => strip.dark?.kind === "switched_off")) return ["Switched off", ""];
  if (!live) return [next ? `Off until ${next.day.slice(0, 3)} ${next.time}` : count, ""];
  return strips.every((strip) => strip.driver === "virtual") ? ["No real output", "warn"] : [count, "good"];
}
