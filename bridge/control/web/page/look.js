// The colour or the effect that strips or a zone show while no console drives them.
import { call } from "./api.js";
import { openDialog } from "./dialog.js";
import { attempt, button, element, errorLine, note, row, setText } from "./dom.js";
import { darkNotice } from "./master.js";

const FIRST = { color: "#ffb060", background: "#000000", effect: "solid", level: 0.5, speed: 0.5, size: 0 };
const WARM_KELVIN = 2700;
let effects = []; // as the bridge lists them

export function noteEffects(listed) {
  effects = listed;
}

export const effectNames = () => effects.map((each) => each.name);

// `lights` has the status of one strip or zone, whose route is `place`; or with no place, of all the strips.
export function openLook(lights, place) {
  const path = place ? `${place}/look` : "look";
  const present = lights.find((light) => light.look)?.look;
  const fade = element("input", { type: "number", min: 0, max: 7200, step: "any", placeholder: "0" });
  const look = { ...(present ?? FIRST) };
  const error = errorLine();
  let isOn = Boolean(present);
  let sending = Promise.resolve();
  let isWaiting = false;

  // One request at a time, and then the newest look.
  function send() {
    show();
    if (isWaiting) return;
    isWaiting = true;
    sending = sending.then(async () => {
      isWaiting = false;
      await attempt(async () => {
        const fading = { fade_s: Number(fade.value) };
        const reply = await call(
          path,
          isOn
            ? { method: "PUT", body: { ...look, ...fading }, quiet: true }
            : { method: "DELETE", body: fading },
        );
        setText(error, (await reply.json()).hint ?? "");
      }, error);
      await new Promise((resolve) => setTimeout(resolve, 80));
    });
  }

  function change(changes) {
    Object.assign(look, changes);
    isOn = true;
    send();
  }

  function clear() {
    isOn = false;
    send();
  }

  function colour(text, key) {
    const input = element("input", { type: "color", value: look[key].slice(0, 7) });
    input.oninput = () => change({ [key]: input.value, ...(key === "color" && { kelvin: null }) });
    return element("label", {}, text, input);
  }

  function slider(text, key, min = 0) {
    const input = element("input", { type: "range", min, max: 100, value: Math.round(100 * look[key]) });
    input.oninput = () => change({ [key]: input.value / 100 });
    return element("label", {}, text, input);
  }

  const names = effectNames();
  const choices = names.map((effect) =>
    button(effect[0].toUpperCase() + effect.slice(1), () => change({ effect })),
  );
  const [first, second] = [colour("Colour", "color"), colour("Background", "background")];
  const kelvin = element("input", {
    type: "range",
    min: 2000,
    max: 6500,
    step: 100,
    value: look.kelvin ?? WARM_KELVIN,
  });
  const kelvinText = element("span");
  const useWhite = () => change({ kelvin: Number(kelvin.value) });
  const whiteButton = button("White", () => (look.kelvin ? change({ kelvin: null }) : useWhite()));
  const white = element("div", { className: "line" }, element("label", {}, kelvinText, kelvin), whiteButton);
  kelvin.oninput = useWhite;
  const motion = [slider("Speed", "speed", -100), slider("Size", "size")];

  function show() {
    for (const [n, each] of choices.entries())
      each.setAttribute("aria-pressed", isOn && names[n] === look.effect);
    first.hidden = effects.some((each) => each.name === look.effect && each.has_own_colors);
    white.hidden = first.hidden;
    whiteButton.setAttribute("aria-pressed", Boolean(look.kelvin));
    setText(kelvinText, `White at ${kelvin.value} K`);
    second.hidden = first.hidden || look.effect === "solid";
    for (const each of motion) each.hidden = look.effect === "solid";
  }

  const isTaken = lights.some(
    (light) => light.source_active || ["test_pattern", "playback", "console"].includes(light.showing),
  );
  openDialog(
    `Colour of ${place ? lights[0].name : "all strips"}`,
    element(
      "form",
      { onsubmit: (event) => event.preventDefault() }, // Enter in the fade would load the page again
      darkNotice(),
      isTaken && note("A console, a sequence or a test has the lights. This look shows once that has gone."),
      element("div", { className: "row" }, first, second),
      white,
      slider("Level", "level"),
      element("div", { className: "choices" }, ...choices),
      ...motion,
      element("label", {}, "Fade, in seconds", fade),
      error,
      row(button("Clear", clear)),
    ),
  );
  show();
}
