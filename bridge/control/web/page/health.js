// The line under the bridge's name, which says in a few words how the show stands.
import { isFed } from "./states.js";

const FAULTS = {
  config_refused: "Config refused",
  cannot_listen: "Cannot listen",
  not_saved: "Not saved",
  part_stopped: "A part has stopped",
  store_damaged: "Store was damaged",
  restore_unfinished: "Restore not finished",
  under_voltage: "Supply too low",
  too_hot: "Too hot",
};
const WARNINGS = {
  clock_not_set: "Clock not set",
  sequence_missing: "Sequence missing",
  broker_down: "No MQTT broker",
};

const isLive = (strip) => isFed(strip) && !["switched_off", "dimmed"].includes(strip.dark?.kind);
const inWords = (kind) => kind[0].toUpperCase() + kind.slice(1).replaceAll("_", " ");

// Its text and its tone. The worst thing comes first.
export function health({ health, hints, strips, master, schedule, sequence_errors }) {
  const [first, ...others] = Object.keys(health.faults);
  if (first) return [others.length ? `Down: ${first} +${others.length}` : `Down: ${first}`, "bad"];
  if (master.blackout || !master.level) return [master.blackout ? "Blacked out" : "Master at 0", "bad"];
  const fault = hints.find((hint) => hint.kind in FAULTS);
  if (fault) return [FAULTS[fault.kind], "bad"];
  const live = strips.filter(isLive).length;
  const count = `${live} of ${strips.length} live`;
  const isWaiting = (strip) => ["scheduled", "waiting_for_master", "switched_off"].includes(strip.dark?.kind);
  if (strips.length && strips.every((strip) => strip.sample) && !live) return ["Not set up yet", "warn"];
  if (strips.some((strip) => strip.dark?.kind === "sequence_failed")) return ["Sequence failed", "warn"];
  if (strips.some((strip) => !isLive(strip) && !isWaiting(strip))) return [count, "warn"];
  if (hints.length) return [WARNINGS[hints[0].kind] ?? inWords(hints[0].kind), "warn"];
  if (sequence_errors.length) return ["Sequence failed", "warn"];
  if (!strips.length) return ["Not set up yet", "warn"];
  const next = schedule?.changes[0];
  if (strips.every((strip) => strip.dark?.kind === "switched_off")) return ["Switched off", ""];
  if (!live) return [next ? `Off until ${next.day.slice(0, 3)} ${next.time}` : count, ""];
  return strips.every((strip) => strip.driver === "virtual") ? ["No real output", "warn"] : [count, "good"];
}
