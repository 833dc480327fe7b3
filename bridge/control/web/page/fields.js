// Turns a list of fields into inputs, their changes into a merge patch, and a refusal into errors beside them.
//
// A field has a `key` (its dotted place in the config; none if it only steers the form), a `label`, and a `kind`:
// text, whole, number, list, flag, color, password, or choice, whose `options` give each value's text and start
// with the default.
// It may have a `hint` for when it is empty, a `scale` from what is typed to the config's unit, a `most`,
// `suggestions`, and `when`, which is given the form's values and says whether the field applies.
import { element, errorLine, newId, setText } from "./dom.js";

const isTrue = (value) => /^(true|yes|on|y|t|1)$/i.test(value);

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

  // For the config; null leaves the key out. What is not plainly a number is left for the bridge to explain.
  get value() {
    const { text } = this;
    if (this.kind === "flag") return text === Boolean(this.on) ? null : text;
    if (text === "" || (this.kind === "choice" && !this.always && this.input.selectedIndex === 0))
      return null;
    if (this.kind === "list") return text.split(/[\s,]+/).filter(Boolean);
    if (!["whole", "number"].includes(this.kind)) return text;
    const number = this.kind === "whole" ? /^\d+$/.exec(text) : /^\d*([.,]\d+)?(?=\s*[%aA]?$)/.exec(text);
    const typed = number?.[0] ? +number[0].replace(",", ".") : undefined;
    if (this.scale !== 1 && !(typed <= (this.most ?? Infinity))) {
      const problems = [
        { key: this.key, message: `must be a number${this.most ? ` from 0 to ${this.most}` : ""}` },
      ];
      throw Object.assign(new Error(), { problems });
    }
    return typed === undefined || (this.scale === 1 && !/\d$/.test(text))
      ? text
      : +(typed * this.scale).toPrecision(12);
  }
}

export class Fields {
  constructor(specs, settings) {
    this.all = specs.map((spec) => new Field(spec));
    this.error = errorLine();
    this.onchange = () => {};
    for (const field of this.all) {
      field.load(field.initial ?? field.key?.split(".").reduce((section, key) => section?.[key], settings));
      field.input.addEventListener("input", () => {
        this.mark(field, "");
        this.update(field);
      });
    }
    this.update();
    for (const field of this.all) {
      if (field.node.hidden && !field.initial) field.load(); // another driver's key of the same name
      field.before = field.node.hidden ? undefined : field.text;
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

  // Only what was typed, and the removal of what no longer applies. With `everything`, all that is filled in.
  changes(everything = false) {
    const patch = {};
    const put = (field, value) => {
      const keys = field.key.split(".");
      let section = patch;
      for (const key of keys.slice(0, -1)) section = section[key] ??= {};
      section[keys.at(-1)] = value;
    };
    const keyed = this.all.filter((field) => field.key);
    for (const field of keyed) if (field.node.hidden && field.before !== undefined) put(field, null);
    for (const field of keyed)
      if (!field.node.hidden && (everything || field.text !== field.before)) put(field, field.value);
    return patch;
  }

  // Runs an action that saves, and shows its problems. `prefix` matches what their keys have before a field's.
  async attempt(action, prefix = /^strips\[\d+\]\.?/) {
    for (const field of this.all) this.mark(field, "");
    setText(this.error, "");
    try {
      return await action();
    } catch (error) {
      const loose = error.problems?.length
        ? error.problems.filter((problem) => !this.place(problem, prefix))
        : [error];
      setText(this.error, loose.map((problem) => this.reword(problem.message)).join("\n"));
      const first = this.all.find((field) => field.error.textContent);
      first?.node.closest("details")?.setAttribute("open", "");
      first?.input.focus();
      (first?.node ?? this.error).scrollIntoView({ block: "center" });
    }
  }

  place({ key, message }, prefix) {
    const own = key.replace(prefix, "").replace(/\[(\d+)\]/g, ".$1");
    const isFor = (field) =>
      field.key && (`${field.key}.`.startsWith(`${own}.`) || own.startsWith(`${field.key}.`));
    const field = own && this.all.find((each) => !each.node.hidden && isFor(each));
    if (!field) return false;
    const subject =
      field.key === own
        ? field.label.split(",")[0]
        : `The ${own.split(".").findLast((part) => !/^\d+$/.test(part))}`;
    const needsSubject = /^(must|is|has|needs|names|takes|cannot|belongs) /.test(message);
    this.mark(field, this.reword(needsSubject ? `${subject} ${message}` : message));
    return true;
  }

  // In the form's words, and not the config's.
  reword(message) {
    if (message === "this key is required") return "Fill this in.";
    const labelOf = (word) =>
      this.all.find((field) => field.key === word || field.key?.endsWith(`.${word}`))?.label.split(",")[0];
    const text = message.replace(/\b(?:[a-z]+[._])+[a-z]+\b(: true)?/g, (word, on) => {
      const label = labelOf(word.replace(": true", ""));
      return label ? `“${label}”${on ? " on" : ""}` : word;
    });
    return text
      .replace(/\bdriver: /g, "the output ")
      .replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase())
      .replace(/([^.?])$/, "$1.");
  }

  mark(field, text) {
    setText(field.error, text);
    field.input.setAttribute("aria-invalid", Boolean(text));
  }
}
