// The colour or the effect that strips show while no console drives them.
import { call, stripPath } from "./api.js";
import { openDialog } from "./dialog.js";
import { attempt, button, element, errorLine, note, row, setText } from "./dom.js";
import { darkNotice } from "./master.js";

const FIRST = { color: "#ffb060", background: "#000000", effect: "solid", level: 0.5, speed: 0.5, size: 0 };
let effects = []; // as the bridge lists them

export function noteEffects(listed) {
  effects = listed;
}

export const effectNames = () => effects.map((each) => each.name);

export function openLook(strips, name) {
  const path = name ? `${stripPath(name)}/look` : "look";
  const present = strips.find((strip) => strip.look)?.look;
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
        const reply = await call(
          path,
          isOn ? { method: "PUT", body: look, quiet: true } : { method: "DELETE" },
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

  function turnOff() {
    isOn = false;
    send();
  }

  function colour(text, key) {
    const input = element("input", { type: "color", value: look[key].slice(0, 7) });
    input.oninput = () => change({ [key]: input.value });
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
  const motion = [slider("Speed", "speed", -100), slider("Size", "size")];

  function show() {
    for (const [n, each] of choices.entries())
      each.setAttribute("aria-pressed", isOn && names[n] === look.effect);
    first.hidden = effects.some((each) => each.name === look.effect && each.has_own_colors);
    second.hidden = first.hidden || look.effect === "solid";
    for (const each of motion) each.hidden = look.effect === "solid";
  }

  const isTaken = strips.some((strip) => strip.source_active || strip.test || (strip.playing && strip.look));
  openDialog(
    `Colour of ${name ?? "all strips"}`,
    element(
      "form",
      {},
      darkNotice(),
      isTaken && note("A console, a sequence or a test has the lights. This look shows once that has gone."),
      element("div", { className: "row" }, first, second),
      slider("Level", "level"),
      element("div", { className: "choices" }, ...choices),
      ...motion,
      error,
      row(button("Off", turnOff)),
    ),
  );
  show();
}
