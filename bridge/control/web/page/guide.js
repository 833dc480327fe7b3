// The guide that sets up a strip, a step at a time. Each step saves its own answers.
import { call, getBoard, stripPath } from "./api.js";
import { pixelCounter } from "./counter.js";
import { openDialog } from "./dialog.js";
import { $, attempt, button, element, note, onSubmit, row, setText, toast } from "./dom.js";
import { layoutDrawing, withPixelsToFit } from "./drawing.js";
import { Fields } from "./fields.js";
import { fresh, state } from "./live.js";
import { darkNotice } from "./master.js";
import { orderFinder } from "./order.js";
import { pinPicker } from "./pins.js";
import { save } from "./saving.js";
import { freshItems, saveStrips } from "./strip-edits.js";
import { identityFields, layoutFields, outputFields, pixelsField, powerFields } from "./strip-fields.js";
import { LAYOUT_LEGEND, safeLevel } from "./testing.js";

const drafts = new Map(); // by step, until a strip has been added
const text = (words) => element("p", {}, words);

// A step is given the guide, and returns its `fields` and `content`, and maybe `next` and `leave`.
// `next` returns whether to go on; without one, the fields' changes are saved.

function connected(guide) {
  const kind = {
    name: "kind",
    label: "It is",
    kind: "choice",
    group: "basics",
    wide: true,
    initial: guide.name && guide.kind,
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
    ...identityFields().map((field) => ({ ...field, when: (values) => values.kind !== "copy" })),
  ];
  const fields = new Fields(specs, guide.name ? guide.identity : { name: guide.freeName });
  const next = () => {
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
  const virtual = note("With no output, the strip shows only on this page. You can give it one later.");
  fields.onchange = () => {
    picker.update();
    virtual.hidden = fields.values["output.driver"] !== "virtual";
  };
  fields.onchange();
  async function send() {
    if (guide.name) return guide.change({ ...guide.identity, ...fields.changes() });
    const body = { name: "", ...state.choices.new_strip, ...guide.identity, ...fields.changes(true) };
    return save("config/strips", { method: "POST", body }, ["ask", "first"]);
  }
  async function next() {
    try {
      const reply = await send();
      if (reply) guide.name = guide.identity.name;
      return reply;
    } catch (error) {
      if (!error.problems?.some(({ key }) => /(^|\]\.)name$/.test(key))) throw error;
      await guide.go(-1);
      await guide.step?.fields.attempt(() => Promise.reject(error));
    }
  }
  return { fields, next, content: [fields.grid("output"), virtual, picker.node] };
}

function count(guide) {
  const label = guide.isVirtual ? "Pixels" : "Pixels, if you know";
  const fields = new Fields([{ ...pixelsField(), label, wide: true }], guide.counted ? guide.settings : {});
  const counter = guide.isVirtual ? {} : pixelCounter(guide.name, (found) => fields.set("pixels", found));
  const next = async () => {
    const body = fields.changes(true);
    if (body.pixels !== +guide.settings.pixels) body.layout = null; // its matrix would no longer fit
    const reply = await guide.change(body);
    guide.counted ||= Boolean(reply);
    return reply;
  };
  return { fields, next, leave: counter.stop, content: [counter.node, fields.grid()].filter(Boolean) };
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
  const next = async () => {
    const changes = await withPixelsToFit(fields.changes(true), fields.values, guide.strip.pixels);
    return changes && guide.change(changes);
  };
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

function supply({ strip, settings }) {
  const fields = new Fields(powerFields(), settings);
  const about = `In full white it would draw about ${strip.typical_amperes.toFixed(1)} A. Enter the amperes on its supply's label, and frames are dimmed to fit.`;
  return { fields, content: [text(about), fields.grid("power")] };
}

function copies(guide) {
  const options = guide.others.map((name) => [name]);
  const specs = [
    { name: "model", label: "Like", kind: "choice", options, initial: guide.others.at(-1) },
    { key: "count", label: "Copies to add", kind: "whole", required: true },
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
    Object.assign(this, { freeName: name, others: taken, settings, at: 0, form: element("form") });
  }

  get steps() {
    if (this.kind === "copy") return COPYING;
    const skipped = [this.kind !== "matrix" && matrix, this.isVirtual && colours];
    return STEPS.filter(([, step]) => !skipped.includes(step));
  }

  get isVirtual() {
    return this.strip?.driver === "virtual";
  }

  async change(changes) {
    try {
      const reply = await saveStrips([this.item], { changes });
      if (reply) this.name = changes.name ?? this.name;
      return reply;
    } finally {
      await attempt(() => this.loadStrip()); // the step may send again
    }
  }

  async loadStrip() {
    [this.item] = await freshItems(this.name);
    this.settings = this.item.settings;
    this.strip = state.status.strips.find((strip) => strip.name === this.name);
  }

  async load() {
    this.board = await getBoard(this.name);
    if (this.name) await this.loadStrip();
  }

  async open() {
    await this.load();
    this.dialog = openDialog("Add a strip", this.form);
    if (!this.dialog.open) return;
    this.dialog.className = "guide";
    this.dialog.addEventListener("close", () => this.leave());
    this.show();
  }

  // Leaves the step, and stores its draft. Once the strip is added, the config has the answers instead.
  leave() {
    const { step } = this;
    this.step = undefined; // a second tap does nothing
    if (this.name) drafts.clear();
    else if (step) drafts.set(this.title, step.fields.draft);
    return step?.leave?.();
  }

  async go(steps) {
    if (!this.step) return;
    await this.leave();
    this.at += steps;
    if (this.at === this.steps.length) await attempt(() => this.finish());
    else await attempt(() => this.load());
    if (this.at < this.steps.length && this.dialog.open) this.show();
    else this.dialog.close();
  }

  // Ends the guide, and lights the strip warm white unless it has a look already.
  async finish() {
    drafts.clear();
    if (this.kind === "copy") return toast("They are added.");
    const body = { color: "#ffb060", level: 0.5 };
    if (!this.strip.look) await call(`${stripPath(this.name)}/look`, { method: "PUT", body });
    await fresh(); // or the table would at first say why the strip is dark
    toast(`${this.name} is set up. Change its look with Colour.`);
  }

  show() {
    const [title, make] = this.steps[this.at];
    this.title = title;
    this.step = make(this);
    this.step.fields.draft = drafts.get(title) ?? [];
    const usual = this.at && this.at === this.steps.length - 1 ? "Finish" : "Next";
    const { fields, content, verb = usual, next = () => this.change(fields.changes()) } = this.step;
    const back = this.at ? button("Back", () => this.go(-1)) : null;
    const actions = row(element("button", { className: "primary" }, verb), back);
    const down =
      this.strip && !this.strip.output_up
        ? [element("p", { className: "error" }, `Nothing can light yet. ${this.strip.dark.text}.`)]
        : [];
    this.form.replaceChildren(
      note(`Step ${this.at + 1}${this.at > 1 ? ` of ${this.steps.length}` : ""}`), // steps 1, 2 set the rest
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
