// One strip's row in the table, which opens to its preview, figures and buttons.
import { stripPath } from "./api.js";
import { editInPlace } from "./cells.js";
import { $, $$, PROTOCOLS, element, errorLine, setState, setText } from "./dom.js";
import { hintsOf, showHints } from "./hints.js";
import { Level } from "./level.js";
import { openLook } from "./look.js";
import { openOrderHelper } from "./order.js";
import { addPreview, addThinPreview, removePreview } from "./preview.js";
import { openSettings } from "./settings.js";
import { hasNoAddress, output, patches, state } from "./states.js";
import { identify, openTest } from "./testing.js";

const OVERRIDDEN = ["test_pattern", "playback", "reload"]; // frames that were put aside on purpose

function whoseLook({ showing, look }) {
  if (showing === "playback") return "The trigger's scene";
  if (look) return `Its look: ${look.effect}`;
  return { look: "A zone's look", schedule: "The schedule's look" }[showing] ?? "A look";
}

export class Row {
  constructor(name, isOpen) {
    this.node = $("#strip").content.firstElementChild.cloneNode(true);
    const own = (selector) => $(selector, this.node);
    const error = errorLine();
    own(".strip").after(element("tr", { className: "refusal" }, element("td", { colSpan: 8 }, error)));
    this.box = own(".pick input");
    this.setName(name);
    this.isOpen = isOpen;
    for (const each of $$(".opener, .live, .status", this.node)) each.onclick = () => this.open(!this.isOpen);
    const settings = () => openSettings(this.name, this.hasConsole);
    const edit = (cell, shown = `.${cell} button`) => editInPlace(this.strip, cell, own(shown), error);
    const actions = {
      ".rename": () => edit("name", ".name div"),
      ".place button": () => edit("place"),
      ".length button": () => edit("length"),
      ".output button": () => (this.strip.gpio === null ? settings() : edit("output")),
      ".find button": () => identify(this.strip),
      "[data-do=look]": () => openLook([this.strip], stripPath(this.name)),
      "[data-do=test]": () => openTest([this.strip], this.name),
      "[data-do=order]": () => openOrderHelper(this.strip),
      "[data-do=edit]": settings,
    };
    for (const [selector, action] of Object.entries(actions)) own(selector).onclick = action;
  }

  // A renamed strip keeps its row, and so the focus, its tick, and whether it is open.
  setName(name) {
    const own = (selector) => $(selector, this.node);
    this.name = name;
    this.node.setAttribute("aria-label", name);
    this.box.setAttribute("aria-label", `Select ${name}`);
    own(".rename").setAttribute("aria-label", `Rename ${name}`);
    setText(own(".opener"), name);
    for (const each of $$(".preview, .thin", this.node)) removePreview(each);
    this.level?.node.remove();
    this.level = new Level(name, stripPath(name));
    own(".actions").before(this.level.node);
    for (const each of $$(".find button, .level *, [data-do]:not([data-do=edit])", this.node))
      each.disabled = hasNoAddress(this);
  }

  show(strip, hasConsole) {
    Object.assign(this, { strip, hasConsole });
    const own = (selector) => $(selector, this.node);
    setState(own(".state"), ...state(strip));
    own(".state").title = hintsOf(strip)[0]?.text ?? "";
    setText(own(".place button"), patches(strip)[0].text);
    setText(own(".length button"), String(strip.pixels));
    setText(own(".output button"), output(strip));
    own(".output button").title = output(strip);
    own(".find button").setAttribute("aria-pressed", strip.test?.pattern === "identify");
    this.node.classList.toggle("down", !strip.output_up);
    addThinPreview(own(".thin"), strip.name);
    this.open(this.isOpen);
  }

  open(isOpen) {
    this.isOpen = isOpen;
    $(".opener", this.node).setAttribute("aria-expanded", isOpen);
    $(".detail", this.node).hidden = !isOpen;
    if (isOpen) this.fill();
    else removePreview($(".preview", this.node));
  }

  remove() {
    for (const each of $$(".preview, .thin", this.node)) removePreview(each);
    this.node.remove();
  }

  fill() {
    const { strip, node } = this;
    showHints($(".hints", node), hintsOf(strip));
    addPreview($(".preview", node), strip.name, strip.views);
    const patch = this.hasConsole ? patches(strip).map((each) => each.text) : [];
    setText(
      $(".about", node),
      `${strip.pixels} × ${strip.chip} on ${output(strip)}\n${patch.join(" · ")}`.trim(),
    );
    const sources = strip.sources.map((s) => `${s.name || s.address} (${PROTOCOLS[s.protocol]})`);
    const from = strip.shows_look
      ? whoseLook(strip)
      : sources.length
        ? `From ${sources.join(" + ")}`
        : "No source";
    this.level.show(strip);
    setText($(".source", node), strip.playing ? `Playing ${strip.playing}` : from);
    const dropped = Object.entries(strip.frames.dropped).filter(([reason]) => !OVERRIDDEN.includes(reason));
    const stats = {
      in: strip.fps_in.toFixed(0),
      out: strip.fps_out.toFixed(0),
      dropped: String(dropped.reduce((sum, [, count]) => sum + count, 0)),
      latency: strip.latency_p99_s === null ? "–" : `≤ ${+(strip.latency_p99_s * 1000).toFixed(2)} ms`,
      budget: `${Math.round(strip.budget_use * 100)} %`,
      current: `${strip.current_amperes.toFixed(1)} A${strip.power_scale < 1 ? " limited" : ""}`,
    };
    for (const [name, text] of Object.entries(stats)) setText($(`[data-stat=${name}]`, node), text);
    $("[data-stat=current]", node).className = strip.power_scale < 1 ? "warn" : "";
  }
}
