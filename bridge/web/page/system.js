// The System tab: facts, supplies, doctor's findings and the log, and going back to an earlier config.
import { call, get, problemText } from "./api.js";
import { choose } from "./dialog.js";
import { $, attempt, element, fillTable, setList } from "./dom.js";
import { save, tellSaved } from "./saving.js";

const amperes = (value) => `${value.toFixed(1)} A`;
let system;
let status;

export const openSystem = () => attempt(() => loadSystem(true));

export async function loadSystem(ask = false) {
  system = await get("system", { ask });
  $("#undo").disabled = !system.can_undo;
  const findings = system.findings.map(({ cause, fix, certain, fixable }) => {
    const command = fixable ? " Or run: sudo pixelbridge doctor --fix" : "";
    return `${certain ? "Problem" : "Not checked"}: ${cause}. To fix it: ${fix}.${command}`;
  });
  setList($("#findings"), findings);
  $("#no-findings").hidden = Boolean(findings.length);
  const lines = system.log.reverse().map(({ at, level, text, count }) => {
    const time = element("time", {}, new Date(1000 * at).toLocaleTimeString([], { hour12: false }));
    return element(
      "li",
      { className: level },
      time,
      element("span", {}, count > 1 ? `${text} (${count} times)` : text),
    );
  });
  replaceIfChanged($("#log"), lines);
  if (status) showSystem(status);
}

// So that text which is being selected stays so.
function replaceIfChanged(parent, nodes) {
  if (parent.textContent !== nodes.map((node) => node.textContent).join("")) parent.replaceChildren(...nodes);
}

export function showSystem(latest) {
  status = latest;
  const minutes = Math.floor(status.uptime_s / 60);
  const facts = {
    Version: status.version,
    Board: system && (system.board ?? "not a Pi"),
    Load: `${Math.round(100 * status.load.ratio)} %`,
    "Up for": `${Math.floor(minutes / 60)} h ${minutes % 60} min`,
    Addresses: system?.addresses.join("\n"),
    Config: system && (system.config ?? "built in, so changes are not saved"),
  };
  replaceIfChanged(
    $("#facts"),
    Object.entries(facts).map(([name, value]) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, value ?? "locked")),
    ),
  );
  const total = (strips, key) => amperes(strips.reduce((sum, strip) => sum + strip[key], 0));
  const line = (name, strips, limit) => [
    name,
    total(strips, "current_amperes"),
    limit,
    total(strips, "typical_amperes"),
  ];
  const rows = status.supplies.map(({ name, limit_amperes }) =>
    line(
      name,
      status.strips.filter((strip) => strip.supply === name),
      amperes(limit_amperes),
    ),
  );
  fillTable(
    $("#supply-table"),
    ["Supply", "Drawing now", "Limit", "In full white"],
    [...rows, line("All strips", status.strips, "–")],
  );
}

$("#undo").onclick = () =>
  attempt(async () =>
    tellSaved(await call("config/undo", { method: "POST" }), "Undone; undo again to redo."),
  );
$("#restore").onclick = () => $("#restore-file").click();
$("#restore-file").onchange = async ({ target }) => {
  const [file] = target.files;
  target.value = "";
  if (
    !file ||
    !(await choose(`Restore ${file.name}?`, ["It replaces the whole config. You can undo that."], {
      Restore: true,
    }))
  )
    return;
  try {
    const reply = await save("config", { method: "PUT", body: file });
    if (reply) await tellSaved(reply);
  } catch (error) {
    const lines = error.problems?.map(problemText);
    await choose("Nothing was changed", lines?.length ? lines : [error.message], {});
  }
};
