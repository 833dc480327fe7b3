// Test patterns, and the banner that says that one is on.
import { call, stripPath } from "./api.js";
import { openDialog } from "./dialog.js";
import { $, attempt, button, element, errorLine, note, row, setText } from "./dom.js";
import { state } from "./live.js";
import { darkNotice } from "./master.js";
import { patternOf } from "./states.js";

export const LAYOUT_LEGEND = "A matrix should have a red top row, a green left column and a blue diagonal.";
const LEGENDS = {
  ruler: "Every 10th pixel is green, and the start of each universe is red.",
  layout: `${LAYOUT_LEGEND} A line runs from white, through red, to dark.`,
};
const SAFE_AMPERES = 1;
const IDENTIFY_S = 20;

const unlimitedAmperes = (strips) =>
  strips.reduce((sum, strip) => sum + (strip.limit_amperes || strip.supply ? 0 : strip.typical_amperes), 0);

// Returns the level, from 2% to 25%, at which the strips with no limit draw about an ampere in all.
export const safeLevel = (strips) =>
  Math.max(Math.min(Math.floor((100 * SAFE_AMPERES) / unlimitedAmperes(strips)), 25), 2) / 100;

export function openTest(strips, name) {
  const path = name ? `${stripPath(name)}/test` : "test";
  const color = element("input", { type: "color", value: "#ffffff" });
  const pixel = element("input", { type: "number", min: 1, value: 1, required: true });
  const seconds = element("input", { type: "number", min: 1, max: 86400, value: 60, required: true });
  const level = element("input", {
    type: "range",
    min: 1,
    max: 100,
    value: Math.round(100 * safeLevel(strips)),
  });
  const [levelText, legend, error] = [element("span"), note(""), errorLine()];
  const { patterns } = state.choices;
  const buttons = patterns.map(({ name, label }) =>
    Object.assign(
      button(label, () => send(name)),
      { value: name },
    ),
  );
  const lasts = (pattern) => patterns.some((each) => each.name === pattern && !each.ends);
  let chosen = name ? strips[0].test?.pattern : undefined;

  function show() {
    for (const each of buttons) each.setAttribute("aria-pressed", each.value === chosen);
    const amperes = (unlimitedAmperes(strips) * level.value) / 100;
    setText(
      levelText,
      `Level ${level.value} %${amperes ? `: about ${amperes.toFixed(1)} A in white, with no power limit` : ""}`,
    );
    setText(legend, LEGENDS[chosen] ?? (lasts(chosen) ? "It stays until you release it." : ""));
    seconds.disabled = lasts(chosen);
  }

  function send(pattern) {
    if (pattern && !form.reportValidity()) return;
    const body = {
      pattern,
      color: color.value,
      level: level.value / 100,
      pixel: +pixel.value,
      seconds: lasts(pattern) ? undefined : +seconds.value,
    };
    attempt(async () => {
      await call(path, pattern ? { method: "PUT", body } : { method: "DELETE" });
      chosen = pattern;
      show();
    }, error);
  }

  const labelled = (text, input) => element("label", {}, text, input);
  const form = element(
    "form",
    {},
    darkNotice(),
    element("div", { className: "choices" }, ...buttons),
    legend,
    labelled(levelText, level),
    element(
      "div",
      { className: "row" },
      labelled("Colour", color),
      labelled("Pixel", pixel),
      labelled("Seconds", seconds),
    ),
    error,
    row(button("Release", () => send())),
  );
  form.oninput = show;
  form.onchange = ({ target }) => (target === pixel || chosen) && send(target === pixel ? "pixel" : chosen);
  show();
  openDialog(`Test ${name ?? "all strips"}`, form);
  buttons[0].focus();
}

// Makes a strip blink for a while, or stops it if it is blinking.
export const identify = (strip) =>
  attempt(() => {
    const body = { pattern: "identify", level: safeLevel([strip]), seconds: IDENTIFY_S };
    const isOn = strip.test?.pattern === body.pattern;
    return call(`${stripPath(strip.name)}/test`, isOn ? { method: "DELETE" } : { method: "PUT", body });
  });

$("#override button").onclick = () => attempt(() => call("test", { method: "DELETE" }));

export function showOverrides({ strips, zones }) {
  const testedZones = zones.filter((zone) => zone.test);
  const covered = new Set(testedZones.flatMap((zone) => zone.parts.map((part) => part.strip)));
  const tested = [...testedZones, ...strips.filter((strip) => strip.test && !covered.has(strip.name))];
  $("#override").hidden = !tested.length;
  if (!tested.length) return;
  const patterns = [...new Set(tested.map(patternOf))].join(", ");
  const kind = testedZones.length ? "lights" : "strips";
  const where = tested.length === 1 ? tested[0].name : `${tested.length} ${kind}`;
  const left = Math.max(...tested.map((light) => light.test.seconds_left ?? Infinity));
  setText(
    $("#override span"),
    `Test: ${patterns} on ${where}, ${left < Infinity ? `${left}\u00a0s\u00a0left` : "until released"}`,
  );
}
