// One strip in the form of a zone: a tick for all of it, and a picture to drag along for a part.
// Pixels here are the console's, from 1. On a matrix a drag takes whole rows, so that the zone is a picture.
import { button, element } from "./dom.js";
import { addLightPreview, removePreview } from "./preview.js";

const DRAG_PX = 4; // less than this is a tap, or the start of a scroll
const GRIP_PX = 16; // a drag that starts this near to an end of a part moves that end

const within = (value, least, most) => Math.min(Math.max(value, least), most);

export class Track {
  // `parts` are those of the whole zone, which this changes in place. It then calls `changed`.
  constructor(name, shape, parts, changed) {
    Object.assign(this, { name, shape, parts, changed });
    this.pixels = shape.width * shape.height;
    this.isMatrix = shape.height > 1;
    this.steps = this.isMatrix ? shape.height : shape.width;
    this.box = element("input", { type: "checkbox", "aria-label": name });
    this.box.onchange = () => (this.box.checked ? this.add(1, this.pixels) : this.drop(this.own));
    this.picture = element("div", { className: "picture" });
    this.marks = element("div", { className: "marks" });
    this.ends = element("div", { className: "stack" });
    const size = this.isMatrix ? `${shape.width} × ${shape.height}, by rows` : `${this.pixels} px`;
    const label = element("label", {}, this.box, element("span", {}, name), element("small", {}, size));
    this.node = element("div", { className: "track", role: "group", "aria-label": `Parts of ${name}` });
    this.node.append(label, this.picture, this.ends);
    addLightPreview(this.picture, name, shape);
    this.picture.append(this.marks);
    this.picture.onpointerdown = (event) => this.drag(event);
    this.drawEnds();
  }

  get own() {
    return this.parts.filter((part) => part.strip === this.name);
  }

  // Returns a part as the config should have it. A whole strip is its name, so it grows with the strip.
  written({ strip, from, to }) {
    return from === 1 && to === this.pixels ? strip : { strip, from, to };
  }

  add(from, to) {
    this.current = { strip: this.name, from, to };
    this.parts.push(this.current);
    this.drawEnds();
    this.changed();
  }

  drop(some) {
    for (const part of some) this.parts.splice(this.parts.indexOf(part), 1);
    this.current = undefined;
    this.drawEnds();
    this.changed();
  }

  move(part, ends) {
    Object.assign(part, ends, { written: undefined });
    this.current = part;
    this.drawMarks();
    this.changed();
  }

  // Returns the first run of pixels that no part has.
  firstGap() {
    const runs = this.own.map(({ from, to }) => [Math.min(from, to), Math.max(from, to)]);
    let from = 1;
    for (const [first, last] of runs.sort((a, b) => a[0] - b[0])) {
      if (first > from) return [from, first - 1];
      from = Math.max(from, last + 1);
    }
    return from <= this.pixels && [from, this.pixels];
  }

  drag(down) {
    const { left, top, width, height } = this.picture.getBoundingClientRect();
    const stepPx = (this.isMatrix ? height : width) / this.steps;
    const along = (event) => (this.isMatrix ? event.clientY - top : event.clientX - left);
    const stepAt = (event) => within(Math.floor(along(event) / stepPx) + 1, 1, this.steps);
    const grips = this.isMatrix ? [] : this.own.filter((part) => this.written(part) !== this.name);
    const distance = ([part, end]) => Math.abs((part[end] - 0.5) * stepPx - along(down));
    const [held] = grips
      .flatMap((part) => ["from", "to"].map((end) => [part, end]))
      .filter((grip) => distance(grip) < GRIP_PX)
      .sort((a, b) => distance(a) - distance(b));
    let hasMoved = false;
    this.picture.setPointerCapture(down.pointerId);
    this.picture.onlostpointercapture = () => (this.picture.onpointermove = null);
    this.picture.onpointermove = (event) => {
      hasMoved ||= Math.abs(along(event) - along(down)) > DRAG_PX;
      if (!hasMoved) return;
      const ends = held ? { [held[1]]: stepAt(event) } : this.endsOf(stepAt(down), stepAt(event));
      const part = held?.[0] ?? this.current ?? this.own.at(-1);
      if (!part) return this.add(ends.from, ends.to);
      this.move(part, ends);
      this.drawEnds();
    };
  }

  // Returns the ends of a drag from one pixel to another, or on a matrix from one row to another.
  endsOf(start, stop) {
    if (!this.isMatrix) return { from: start, to: stop };
    const { width } = this.shape;
    return { from: (Math.min(start, stop) - 1) * width + 1, to: Math.max(start, stop) * width };
  }

  drawMarks() {
    const perStep = this.pixels / this.steps;
    const marks = this.own.map(({ from, to }) => {
      const mark = element("span", {}, this.isMatrix ? "" : from > to ? "←" : "→");
      mark.style.setProperty("--start", Math.floor((Math.min(from, to) - 1) / perStep) / this.steps);
      mark.style.setProperty("--end", Math.ceil(Math.max(from, to) / perStep) / this.steps);
      return mark;
    });
    this.marks.replaceChildren(...marks);
    this.box.checked = marks.length > 0;
    if (this.more) this.more.hidden = !this.firstGap();
  }

  drawEnds() {
    const { own } = this;
    const input = (part, end, label) => {
      const limits = { type: "number", min: 1, max: this.pixels, required: true };
      const node = element("input", { ...limits, value: part[end] });
      node.oninput = () => node.validity.valid && this.move(part, { [end]: Number(node.value) });
      return element("label", {}, label, node);
    };
    const lines = own.map((part) => {
      const drop = own.length > 1 && button("✕", () => this.drop([part]), "quiet");
      if (drop) drop.setAttribute("aria-label", "Remove this part");
      return element(
        "div",
        { className: "ends" },
        input(part, "from", "From"),
        input(part, "to", "To"),
        drop,
      );
    });
    this.more = own.length ? button("Another part", () => this.add(...this.firstGap()), "quiet") : undefined;
    lines.at(-1)?.append(this.more);
    this.ends.replaceChildren(...lines);
    this.drawMarks();
  }

  remove() {
    removePreview(this.picture);
  }
}
