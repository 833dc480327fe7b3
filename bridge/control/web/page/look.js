// The picker of the colour or the effect that strips or a zone show while no console drives them.
// It is drawn from the state, and sends only what is touched.
import { openDialog } from "./dialog.js";
import { attempt, button, element, errorLine, note, row, setText } from "./dom.js";
import { playFilms } from "./films.js";
import { onState, state } from "./live.js";
import { darkNotice } from "./master.js";
import { addLightPreview, removePreview } from "./preview.js";
import { DRAG_FADE_S, Sender, TAP_FADE_S } from "./sender.js";
import { Wheel } from "./wheel.js";

const MIXED = Symbol("mixed");
const COLORS = { color: "Colour", background: "Second colour" };
const STARTERS = ["#ff0000", "#ff8000", "#00ff00", "#0000ff", "#ff00ff"]; // until there are recent ones
const ABOVE_LOOKS = { test_pattern: "A test pattern", playback: "Playback", console: "A console" };
let picker; // the one that is open

export const effectNames = () => state.status.effects.map((each) => each.name);
export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

// Returns, in words, the layer that hides a strip's or a zone's look, if one does.
export const whatHides = (light) => ABOVE_LOOKS[light.source_active ? "console" : light.showing];

export const shapeOf = (light) =>
  light.parts ? light : state.lights.shapes.find(([name]) => name === light.name)?.[1];

// Returns the colour that stands for a look on screen, unless its effect has colours of its own.
export function tintOf({ color, kelvin, effect }) {
  if (hasOwnColors(effect)) return undefined;
  return kelvin ? state.lights.whites.find(([each]) => each >= kelvin)[1] : color?.slice(0, 7);
}

const hasOwnColors = (effect) =>
  state.status.effects.some((each) => each.name === effect && each.has_own_colors);

// Opens the picker. `lights` has the status of the strip or zone at route `place`, or of all strips.
export function openLook(lights, place) {
  if (state.status) picker ??= new Picker(place ? lights[0].name : undefined, place);
}

onState(({ status }) => (status ? picker?.show() : picker?.dialog.close()));

const recentColors = () => localStorage.getItem("colors")?.match(/#[0-9a-f]{6}/g) ?? [];
const shared = (values) => (new Set(values).size > 1 ? MIXED : values[0]);

class Slider {
  constructor(label, limits, moved) {
    this.label = label;
    this.text = element("span");
    this.input = element("input", { type: "range", min: 0, max: 100, "aria-label": label, ...limits });
    this.input.oninput = () => moved(Number(this.input.value));
    this.node = element("label", {}, this.text, this.input);
  }

  show(value, scale, inWords) {
    const isSet = typeof value === "number";
    if (isSet) this.input.value = Math.round(scale * value);
    const { min, max } = this.input;
    this.input.style.setProperty("--filled", (this.input.value - min) / (max - min));
    this.input.classList.toggle("unset", !isSet);
    const words = isSet ? ` ${inWords(Math.round(scale * value))}` : "";
    setText(this.text, this.label + (value === MIXED ? ": mixed" : words));
  }
}

class Picker {
  key = "color"; // of the colour that the wheel sets
  touched = {}; // what has been sent, and may not be in the state yet

  constructor(name, place) {
    this.name = name;
    this.prefix = place ? `${place}/` : "";
    this.error = errorLine();
    this.sender = new Sender(this.error);
    this.picture = element("div", { className: "picture" });
    this.hidden = note("");
    this.level = new Slider("Level", {}, (percent) => this.dim(percent / 100));
    this.speed = new Slider("Speed", { min: -100 }, (percent) => this.change({ speed: percent / 100 }, 0));
    this.size = new Slider("Size", {}, (percent) => this.change({ size: percent / 100 }));
    this.effectText = note("");
    const canvases = new Map(effectNames().map((each) => [each, element("canvas", { height: 1 })]));
    this.effects = [...canvases].map(([effect, canvas]) => {
      const onclick = () => this.change({ effect }, TAP_FADE_S);
      return element("button", { type: "button", value: effect, onclick }, canvas, capitalised(effect));
    });
    this.motion = element("div", { className: "row" }, this.speed.node, this.size.node);
    const effects = element("div", { className: "effects" }, ...this.effects);
    const form = element(
      "form",
      { className: "look", onsubmit: (event) => event.preventDefault() },
      darkNotice(),
      this.hidden,
      this.picture,
      element(
        "div",
        { className: "halves" },
        element("div", { className: "stack" }, this.makeColors(), this.level.node),
        element("div", { className: "stack" }, this.effectText, effects, this.motion),
      ),
      row(
        this.error,
        button("Done", () => this.dialog.close(), "primary"),
        button("Clear", () => this.clear()),
      ),
    );
    this.dialog = openDialog(`Colour of ${name ?? "all strips"}`, form);
    this.form = form;
    this.dialog.addEventListener("close", () => this.closed());
    this.show();
    attempt(() => playFilms(canvases, () => this.filmed), this.error);
  }

  makeColors() {
    const { whites } = state.lights;
    const limits = { min: whites[0][0], max: whites.at(-1)[0], step: whites[1][0] - whites[0][0] };
    this.white = new Slider("White", { ...limits, className: "whites" }, (kelvin) =>
      this.recolor({ kelvin }),
    );
    this.white.input.onclick = this.white.input.oninput; // a tap on the knob chooses that white too
    this.white.input.style.setProperty("--whites", whites.map(([, color]) => color).join());
    this.wheel = new Wheel((color) => this.paint(color));
    this.exact = element("input", { type: "color", title: "Choose an exact colour" });
    this.exact.oninput = () => this.paint(this.exact.value);
    this.slots = Object.keys(COLORS).map((key) => {
      const onclick = () => {
        this.key = key;
        this.show();
      };
      return element("button", { type: "button", value: key, onclick });
    });
    this.slotRow = element("div", { className: "slots" }, ...this.slots);
    this.colorText = note("");
    const swatch = (color, label) => {
      const node = button("", () => this.paint(color, TAP_FADE_S));
      node.setAttribute("aria-label", label);
      node.style.background = color;
      return node;
    };
    const recent = [...new Set([...recentColors(), ...STARTERS])].slice(0, STARTERS.length);
    this.black = swatch("#000000", "Black");
    const swatches = [...recent.map((color) => swatch(color, `Recent colour ${color}`)), this.black];
    this.colors = element(
      "div",
      { className: "stack colors" },
      this.colorText,
      this.slotRow,
      this.wheel.node,
      element("div", { className: "swatches" }, ...swatches, this.exact),
      this.white.node,
    );
    return this.colors;
  }

  get lights() {
    const { strips, zones } = state.status;
    return this.name === undefined ? strips : [...strips, ...zones].filter((each) => each.name === this.name);
  }

  change(changes, fade = DRAG_FADE_S) {
    Object.assign(this.touched, changes);
    this.sender.send(`${this.prefix}look?gently`, { ...changes, fade_s: fade });
    this.show();
  }

  paint(color, fade) {
    if (this.key !== "color") return this.change({ background: color }, fade);
    this.painted = color;
    this.recolor({ color, kelvin: null }, fade);
  }

  // Sets a colour, and ends any effect whose own colours would hide it.
  recolor(changes, fade) {
    this.change({ ...changes, ...(hasOwnColors(this.values().effect) && { effect: "solid" }) }, fade);
  }

  // Whether the slider dims what is lit. Setting a look's level would put that look on top of its zones'.
  get dimsWhatIsLit() {
    return !this.lights.some(whatHides) && this.lights.some((light) => light.look || light.shows_look);
  }

  dim(level) {
    if (!this.dimsWhatIsLit) return this.change({ level });
    this.touched.level = level;
    this.sender.send(`${this.prefix}level`, { level, on: true, fade_s: DRAG_FADE_S });
    this.show();
  }

  clear() {
    this.touched = {};
    this.sender.send(`${this.prefix}look`, { fade_s: TAP_FADE_S }, "DELETE");
  }

  closed() {
    picker = undefined;
    removePreview(this.picture);
    if (!this.painted) return;
    const recent = [...new Set([this.painted, ...recentColors()])];
    localStorage.setItem("colors", recent.slice(0, STARTERS.length).join());
  }

  // Returns each key's value, or MIXED, or undefined if there is no look.
  values() {
    const { lights } = this;
    const looks = lights.map((light) => light.look).filter(Boolean);
    const keys = Object.keys(state.lights.first_look);
    const values = Object.fromEntries(keys.map((key) => [key, shared(looks.map((look) => look[key]))]));
    values.color = shared(looks.map((look) => (look.kelvin ? null : look.color)));
    if (this.dimsWhatIsLit)
      values.level = shared(lights.filter((each) => each.look || each.shows_look).map((each) => each.level));
    if (this.sender.isSettled) this.touched = {};
    return { ...values, ...(this.touched.kelvin && { color: null }), ...this.touched };
  }

  show() {
    const { lights } = this;
    const look = this.values();
    const shape = this.name !== undefined && lights[0] && shapeOf(lights[0]);
    this.picture.hidden = !shape;
    if (shape) addLightPreview(this.picture, this.name, shape);
    const above = lights.map(whatHides).find(Boolean);
    setText(this.hidden, above ? `${above} has the lights. This look shows once that has gone.` : "");
    if (!lights.length && this.name) setText(this.hidden, `${this.name} has been renamed or removed.`);
    for (const each of this.effects) each.setAttribute("aria-pressed", each.value === look.effect);
    setText(this.effectText, look.effect === MIXED ? "Effect: mixed" : "Effect");
    const moves = Boolean(look.effect) && look.effect !== "solid";
    this.motion.hidden = !moves;
    this.level.show(look.level, 100, (percent) => `${percent} %`);
    this.speed.show(look.speed, 100, (percent) => `${Math.abs(percent)} %${percent < 0 ? ", back" : ""}`);
    this.size.show(look.size, 100, (percent) => (percent ? `${percent} %` : "as usual"));
    this.showColors(look, moves);
  }

  showColors(look, moves) {
    const first = state.lights.first_look;
    const one = (key) => (look[key] === MIXED ? undefined : look[key]);
    const shown = {
      color: tintOf({ color: one("color"), kelvin: one("kelvin") }) ?? first.color,
      background: one("background") ?? "#000000",
    };
    this.filmed = { ...shown, speed: one("speed") ?? first.speed };
    const hasOwn = hasOwnColors(look.effect);
    if (!moves || hasOwn) this.key = "color";
    this.form.style.setProperty("--tint", hasOwn ? "" : shown.color);
    this.colors.classList.toggle("unused", hasOwn);
    this.exact.hidden = hasOwn;
    const labelOf = (key) => (look[key] === MIXED ? `${COLORS[key]}: mixed` : COLORS[key]);
    setText(
      this.colorText,
      hasOwn ? `${capitalised(look.effect)} has its own colours. Pick one to end it.` : labelOf("color"),
    );
    this.slotRow.hidden = !moves || hasOwn;
    this.colorText.hidden = !this.slotRow.hidden;
    for (const slot of this.slots) {
      setText(slot, labelOf(slot.value));
      slot.setAttribute("aria-pressed", slot.value === this.key);
      slot.style.setProperty("--color", shown[slot.value].slice(0, 7));
    }
    this.wheel.show(hasOwn ? undefined : one(this.key));
    this.exact.setAttribute("aria-label", COLORS[this.key]);
    if (this.exact.value !== shown[this.key].slice(0, 7)) this.exact.value = shown[this.key].slice(0, 7);
    this.black.hidden = this.key === "color";
    this.white.node.style.visibility = this.key === "color" ? "" : "hidden";
    this.white.show(look.kelvin, 1, (kelvin) => `${kelvin} K`);
  }
}
