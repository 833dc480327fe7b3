// The guide that sets up a strip, a step at a time. Each step saves its own answers.
import { call, get, getBoard, getSettings, stripPath } from "./api.js";
import { pixelCounter } from "./counter.js";
import { openDialog } from "./dialog.js";
import { $, attempt, button, element, note, onSubmit, row, setText, toast } from "./dom.js";
import { layoutDrawing, matrixCells } from "./drawing.js";
import { Fields } from "./fields.js";
import { darkNotice } from "./master.js";
import { orderFinder } from "./order.js";
import { pinPicker } from "./pins.js";
import { save } from "./saving.js";
import { identityFields, layoutFields, outputFields, pixelsField, powerFields } from "./strip-fields.js";
import { LAYOUT_LEGEND, safeLevel } from "./testing.js";

const UNTIL_ASKED = { pixels: 30, power: { limit_ma: 2000 } };
const text = (words) => element("p", {}, words);

// A step is given the guide, and returns its `fields` and `content`, and maybe `next` and `leave`.
// `next` gives whether to go on; without one, the fields' changes are saved.

function connected(guide) {
  const kind = {
    name: "kind",
    label: "It is",
    kind: "choice",
    group: "basics",
    wide: true,
    initial: guide.kind,
  };
  const specs = [
    {
      ...kind,
      options: [
        ["line", "A strip or a string"],
        ["matrix", "A matrix"],
        ...(guide.others.length ? [["copy", "More like one that is set up"]] : []),
      ],
    },
    ...identityFields(guide.board).map((field) => ({ ...field, when: (values) => values.kind !== "copy" })),
  ];
  const fields = new Fields(specs, { ...guide.settings, ...guide.identity });
  const next = () => {
    if (!fields.values.name && fields.values.kind !== "copy")
      throw Object.assign(new Error(), { problems: [{ key: "name", message: "this key is required" }] });
    Object.assign(guide, { identity: fields.changes(true), kind: fields.values.kind });
    return true;
  };
  return {
    fields,
    next,
    content: [
      fields.grid("basics"),
      note("The chip is on the bag or the reel. Most 5 V strips are WS2812B."),
    ],
  };
}

function where(guide) {
  const fields = new Fields(outputFields(guide.board, false), guide.settings);
  const picker = pinPicker(guide.board, fields, () => guide.identity.chip);
  fields.onchange = picker.update;
  const next = async () => {
    if (fields.values["output.driver"] === "virtual") throw new Error("Choose a pin, or another output.");
    const body = { ...guide.identity, ...(!guide.name && UNTIL_ASKED), ...fields.changes(!guide.name) };
    const reply = await (guide.name
      ? guide.change(body)
      : save("config/strips", { method: "POST", body }, ["ask", "first"]));
    if (reply) guide.name = body.name;
    return reply;
  };
  return { fields, next, content: [fields.grid("output"), picker.node] };
}

function count(guide) {
  const fields = new Fields(
    [{ ...pixelsField, label: "Pixels, if you know", wide: true }],
    guide.counted ? guide.settings : {},
  );
  const counter = pixelCounter(guide.name, (found) => fields.set("pixels", found));
  const next = async () => {
    const body = fields.changes(true);
    if (body.pixels !== +guide.settings.pixels) body.layout = null; // its matrix would no longer fit
    guide.counted = true;
    return guide.change(body);
  };
  return { fields, next, leave: counter.stop, content: [counter.node, fields.grid()] };
}

function colours(guide) {
  const finder = orderFinder(guide.strip, () => guide.go(1));
  return {
    fields: new Fields([], {}),
    next: () => true,
    leave: finder.stop,
    verb: "Skip",
    content: [finder.node],
  };
}

function matrix(guide) {
  const fields = new Fields(layoutFields(guide.settings, "matrix"), guide.settings);
  const drawing = layoutDrawing(fields);
  const path = `${stripPath(guide.name)}/test`;
  fields.onchange = drawing.update;
  const next = () =>
    guide.change({ ...fields.changes(true), pixels: matrixCells(fields.values) || guide.strip.pixels });
  const tryIt = () =>
    fields.attempt(async () => {
      const body = { pattern: "layout", level: safeLevel([guide.strip]), seconds: 300 };
      if (await next()) await call(path, { method: "PUT", body });
    });
  const leave = () => attempt(() => call(path, { method: "DELETE" }));
  const about = note(`You counted ${guide.strip.pixels} pixels.`);
  return {
    fields,
    next,
    leave,
    content: [
      about,
      fields.grid("layout"),
      drawing.node,
      darkNotice(),
      button("Try it on the LEDs", tryIt),
      note(LAYOUT_LEGEND),
    ],
  };
}

function supply({ strip, settings, supplies }) {
  const fields = new Fields(powerFields(supplies), settings);
  const about = `In full white it would draw about ${strip.typical_amperes.toFixed(1)} A. Enter the amperes on its supply's label, and frames are dimmed to fit.`;
  return { fields, content: [text(about), fields.grid("power")] };
}

function copies(guide) {
  const options = guide.others.map((name) => [name]);
  const specs = [
    { name: "model", label: "Like", kind: "choice", options, initial: guide.others.at(-1) },
    { key: "count", label: "Copies to add", kind: "whole" },
  ];
  const fields = new Fields(specs, { count: 1 });
  const next = () =>
    save(`config/${stripPath(fields.values.model)}/clones`, { method: "POST", body: fields.changes(true) });
  return {
    fields,
    next,
    content: [fields.grid(), note("Each has the same settings, on the next free pin.")],
  };
}

const STEPS = [
  ["What is connected?", connected],
  ["Where is it connected?", where],
  ["How many pixels?", count],
  ["Which colour is which?", colours],
  ["How is it wired?", matrix],
  ["What is its supply?", supply],
];
const COPYING = [STEPS[0], ["How many more?", copies]];

class Guide {
  constructor(strips) {
    const taken = strips.filter((strip) => !strip.sample).map((strip) => strip.name);
    const name = Array.from({ length: taken.length + 1 }, (_, n) => `strip ${n + 1}`).find(
      (each) => !taken.includes(each),
    );
    const prepared = strips.find((strip) => strip.sample && strip.driver !== "virtual"); // by the installer
    const settings = prepared ? { output: { driver: prepared.driver, gpio: prepared.gpio } } : {};
    Object.assign(this, { identity: { name }, others: taken, settings, at: 0, form: element("form") });
  }

  get steps() {
    if (this.kind === "copy") return COPYING;
    return STEPS.filter(([, step]) => step !== matrix || this.kind === "matrix");
  }

  change(body) {
    return save(`config/${stripPath(this.name)}`, { method: "PATCH", body });
  }

  async load() {
    this.board = await getBoard(this.name);
    if (!this.name) return;
    const { strips, supplies } = await get("status");
    const { settings } = await getSettings(stripPath(this.name));
    Object.assign(this, { settings, supplies, strip: strips.find((strip) => strip.name === this.name) });
  }

  async open() {
    await this.load();
    this.dialog = openDialog("", this.form);
    this.dialog.className = "guide";
    this.dialog.addEventListener("close", () => this.step?.leave?.());
    this.show();
  }

  async go(steps) {
    const { step } = this;
    if (!step) return;
    this.step = undefined; // a second tap does nothing
    await step.leave?.();
    this.at += steps;
    if (this.at === this.steps.length) await attempt(() => this.finish());
    else await attempt(() => this.load());
    if (this.at < this.steps.length && this.dialog.open) this.show();
    else this.dialog.close();
  }

  // It ends lit, in a warm white, unless the strip has a look already.
  async finish() {
    if (this.kind === "copy") return toast("They are added.");
    const body = { color: "#ffb060", level: 0.5 };
    if (!this.strip.look) await call(`${stripPath(this.name)}/look`, { method: "PUT", body });
    toast(`${this.name} is set up. Change its look with Colour.`);
  }

  show() {
    const [title, make] = this.steps[this.at];
    this.step = make(this);
    const usual = this.at && this.at === this.steps.length - 1 ? "Finish" : "Next";
    const { fields, content, verb = usual, next = () => this.change(fields.changes()) } = this.step;
    const back = this.at ? button("Back", () => this.go(-1)) : null;
    const actions = row(element("button", { className: "primary" }, verb), back);
    const down =
      this.strip && !this.strip.output_up
        ? [element("p", { className: "error" }, `Nothing can light yet. ${this.strip.dark.text}.`)]
        : [];
    this.form.replaceChildren(
      note(`Step ${this.at + 1} of ${this.steps.length}`),
      ...down,
      ...content,
      fields.error,
      actions,
    );
    onSubmit(this.form, async () => {
      if (await fields.attempt(next)) await this.go(1);
    });
    setText($("h2", this.dialog), title);
    $("h2", this.dialog).focus();
  }
}

export const openGuide = (strips) => attempt(() => new Guide(strips).open());
