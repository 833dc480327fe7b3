// Turns a list of fields into inputs, their changes into a merge patch, and a refusal into their errors.
//
// A field has a `key` (its dotted config path; none if it only steers the form), a `label`, and a `kind`:
// text, whole, number, list, flag, color, password, or choice, whose `options` give each value's text and
// start with the default.
// It may have a `hint` for when it is empty, a `scale` from what is typed to the config's unit, a `least`, a
// `most`, `suggestions`, `required`, and `when`, which says from the form's values whether it applies.
import { element, errorLine, newId, setText } from "./dom.js";

const isTrue = (value) => /^(true|yes|on|y|t|1)$/i.test(value);
const MIXED = "mixed"; // shown for several things that differ
const LACKS_A_SUBJECT = /^(must|is|has|have|needs|names|takes|makes|cannot|belongs) |^'/;

const refusal = (...problems) => Object.assign(new Error(), { problems });

// Returns a config problem as a sentence. If it lacks a subject, it gets `subject` or its key's name.
export function inWords({ key = "", message, whose }, subject) {
  const name = key.split(/[.[\]]/).findLast((part) => /\D/.test(part) && part !== "strips");
  const own =
    subject ??
    (name && `The ${name.replace("sacn", "sACN").replace("artnet", "Art-Net").replaceAll("_", " ")}`);
  let text = message === "this key is required" ? "must be filled in" : message;
  if (own && LACKS_A_SUBJECT.test(text)) text = `${own}${text.startsWith("'") ? ":" : ""} ${text}`;
  text = text.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase()).replace(/([^.?])$/, "$1.");
  return whose === undefined ? text : `${whose}: ${text}`;
}

class Field {
  constructor(spec) {
    Object.assign(this, { name: spec.key, kind: "text", scale: 1, ...spec });
    this.error = element("p", { className: "error", id: newId() });
    this.input = this.makeInput();
    this.input.setAttribute("aria-describedby", this.error.id);
    const label = element("label", { htmlFor: this.input.id }, this.label);
    const list =
      this.suggestions &&
      element("datalist", { id: newId() }, ...this.suggestions.map((each) => new Option(each)));
    if (list) this.input.setAttribute("list", list.id);
    this.node = element(
      "div",
      { className: `field ${this.kind} ${this.wide ? "wide" : ""}` },
      label,
      this.input,
      list,
      this.error,
    );
  }

  makeInput() {
    const id = newId();
    if (this.kind === "flag") return element("input", { id, type: "checkbox" });
    if (this.kind === "choice")
      return element(
        "select",
        { id },
        ...this.options.map(([value, text = value]) => new Option(text, value)),
      );
    const inputMode = { whole: "numeric", number: "decimal" }[this.kind] ?? "text";
    return element("input", {
      id,
      inputMode,
      type: ["color", "password"].includes(this.kind) ? this.kind : "text",
      placeholder: this.hint ?? "",
      autocapitalize: "off",
      autocomplete: "off",
      spellcheck: false,
    });
  }

  get text() {
    return this.kind === "flag" ? this.input.checked : this.input.value.trim();
  }

  load(value) {
    const { input } = this;
    if (this.kind === "flag") {
      input.checked = value === undefined || value === null ? Boolean(this.on) : isTrue(value);
    } else if (this.kind === "choice") {
      const same = (option) =>
        option.value.toLowerCase() === String(value).toLowerCase().replace(/[ -]/g, "_") ||
        option.value === String(value);
      if (value && ![...input.options].some(same)) input.add(new Option(value));
      const options = [...input.options];
      const exact = options.find((option) => option.value === value); // two names may differ only in case
      input.selectedIndex = (exact ?? options.find(same))?.index ?? 0;
    } else if (this.kind === "list") {
      input.value = [value ?? []].flat().join(", ");
    } else if (value && typeof value === "object") {
      Object.assign(input, { disabled: true, placeholder: "set in the YAML" });
    } else if (value === undefined || value === null) {
      input.value = "";
    } else {
      input.value = this.scale === 1 ? value : +(value / this.scale).toPrecision(10);
    }
  }

  // Shows that the values differ. The field then changes nothing until it is touched.
  showMixed() {
    const { input } = this;
    this.load();
    if (this.kind === "choice") input.add(Object.assign(new Option(MIXED, "", true, true), { hidden: true }));
    else input.placeholder = MIXED;
  }

  // The input's contents, as a draft stores them.
  get typed() {
    return this.kind === "flag" ? this.input.checked : this.input.value;
  }

  // The field's error, of those that the bridge would not catch.
  get problem() {
    const { key, text, least } = this;
    if (this.required && text === "") return { key, message: "this key is required" };
    if (+text < least) return { key, message: `must be at least ${least}` };
    return undefined;
  }

  // The value for the config; null leaves the key out. A bad number is left for the bridge to explain.
  get value() {
    const { text } = this;
    if (this.kind === "flag") return text === Boolean(this.on) ? null : text;
    if (text === "" || (this.kind === "choice" && !this.always && this.input.selectedIndex === 0))
      return null;
    if (this.kind === "list") return text.split(/[\s,]+/).filter(Boolean);
    if (!["whole", "number"].includes(this.kind)) return text;
    const number = this.kind === "whole" ? /^\d+$/.exec(text) : /^\d*([.,]\d+)?(?=\s*[%aA]?$)/.exec(text);
    const typed = number?.[0] ? +number[0].replace(",", ".") : undefined;
    if (this.scale !== 1 && !(typed <= (this.most ?? Infinity)))
      throw refusal({
        key: this.key,
        message: this.most ? `must be a number from 0 to ${this.most}` : "must be a positive number",
      });
    return typed === undefined || (this.scale === 1 && !/\d$/.test(text))
      ? text
      : +(typed * this.scale).toPrecision(12);
  }
}

export class Fields {
  // `settings` may be a list, to edit several items at once.
  constructor(specs, settings) {
    this.all = specs.map((spec) => new Field(spec));
    this.error = errorLine();
    this.onchange = () => {};
    for (const field of this.all) {
      const valueIn = (each) => field.key?.split(".").reduce((section, key) => section?.[key], each);
      const values = [settings].flat().map((each) => field.initial ?? valueIn(each));
      if (new Set(values.map((value) => JSON.stringify(value))).size > 1) field.showMixed();
      else field.load(values[0]);
      field.input.addEventListener("input", () => {
        this.mark(field, "");
        this.update(field);
      });
    }
    this.update();
    for (const field of this.all) {
      if (field.node.hidden && !field.initial) field.load(); // another driver's key of the same name
      field.before = field.node.hidden ? undefined : field.text;
      field.untouched = field.typed;
    }
  }

  // What was typed, as a list of names and values. A password is never kept.
  get draft() {
    return this.all
      .filter((field) => !field.node.hidden && field.kind !== "password" && field.typed !== field.untouched)
      .map((field) => [field.name, field.typed]);
  }

  set draft(draft) {
    for (const [name, typed] of draft) {
      const field = this.all.find((each) => each.name === name && !each.node.hidden);
      const isOffered =
        field?.kind !== "choice" || [...field.input.options].some(({ value }) => value === typed);
      if (!field || !isOffered) continue;
      field.input[field.kind === "flag" ? "checked" : "value"] = typed;
      field.node.closest("details")?.setAttribute("open", "");
      this.update(field);
    }
  }

  // The inputs of the fields in one `group`.
  grid(group) {
    return element(
      "div",
      { className: "fields" },
      ...this.all.filter((field) => field.group === group).map((field) => field.node),
    );
  }

  get values() {
    return Object.fromEntries(
      this.all.filter((field) => !field.node.hidden).map((field) => [field.name, field.text]),
    );
  }

  set(name, value) {
    const field = this.all.find((each) => each.name === name && !each.node.hidden);
    field?.load(value);
    this.update(field);
  }

  update(changed) {
    for (const field of this.all) field.node.hidden = Boolean(field.when) && !field.when(this.values);
    if (changed) this.onchange(changed.name);
  }

  // Returns a patch of what was typed or no longer applies. With `everything`, of all that is filled in.
  changes(everything = false) {
    const patch = {};
    const put = (field, value) => {
      const keys = field.key.split(".");
      let section = patch;
      for (const key of keys.slice(0, -1)) section = section[key] ??= {};
      section[keys.at(-1)] = value;
    };
    const keyed = this.all.filter((field) => field.key);
    const problems = keyed.map((field) => !field.node.hidden && field.problem).filter(Boolean);
    if (problems.length) throw refusal(...problems);
    for (const field of keyed) if (field.node.hidden && field.before !== undefined) put(field, null);
    for (const field of keyed)
      if (!field.node.hidden && (everything || field.text !== field.before)) put(field, field.value);
    return patch;
  }

  // Runs an action that saves, and shows its problems. `prefix` is stripped from their keys.
  async attempt(action, prefix = /^strips\[\d+\]\.?/) {
    for (const field of this.all) this.mark(field, "");
    setText(this.error, "");
    try {
      return await action();
    } catch (error) {
      const loose = error.problems?.length
        ? error.problems.filter((problem) => !this.place(problem, prefix))
        : [error];
      setText(this.error, loose.map((problem) => this.reword(problem)).join("\n"));
      const first = this.all.find((field) => field.error.textContent);
      first?.node.closest("details")?.setAttribute("open", "");
      first?.input.focus();
      (first?.node ?? this.error).scrollIntoView({ block: "center" });
    }
  }

  place(problem, prefix) {
    const own = problem.key.replace(prefix, "").replace(/\[(\d+)\]/g, ".$1");
    const isFor = (field) =>
      field.key && (`${field.key}.`.startsWith(`${own}.`) || own.startsWith(`${field.key}.`));
    const field = own && !problem.whose && this.all.find((each) => !each.node.hidden && isFor(each));
    if (!field) return false;
    const isEmpty = problem.message === "this key is required";
    const subject = field.key === own ? field.label.split(/[,:]/)[0] : undefined;
    this.mark(field, isEmpty ? "Fill this in." : this.reword(problem, subject));
    return true;
  }

  // Returns a problem as a sentence, with the form's labels in place of config keys.
  reword({ key, message, whose }, subject) {
    const labelOf = (word) =>
      this.all.find((field) => field.key === word || field.key?.endsWith(`.${word}`))?.label.split(",")[0];
    const text = message.replace(/\b(?:[a-z]+[._])+[a-z]+\b(: true)?/g, (word, on) => {
      const label = labelOf(word.replace(": true", ""));
      return label ? `“${label}”${on ? " on" : ""}` : word;
    });
    return inWords({ key, message: text.replace(/\bdriver: /g, "the output "), whose }, subject);
  }

  mark(field, text) {
    setText(field.error, text);
    field.input.setAttribute("aria-invalid", Boolean(text));
  }
}
