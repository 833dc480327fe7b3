// A slider and a switch, which dim or switch whatever a strip or a zone is showing.
import { call } from "./api.js";
import { attempt, element, setText, toast } from "./dom.js";

const SETTLE_MS = 1500; // a status that was asked for before a move must not pull the slider back

export class Level {
  // `place` is the route of the strip or the zone.
  constructor(name, place) {
    this.path = `${place}/level`;
    this.movedAt = -Infinity;
    this.text = element("span");
    this.slider = element("input", { type: "range", min: 0, max: 100, "aria-label": `Level of ${name}` });
    this.slider.oninput = () => this.change({ level: this.slider.value / 100, on: true });
    this.toggle = element("button", { type: "button", onclick: () => this.change({ on: !this.isOn }) });
    this.node = element(
      "div",
      { className: "line level" },
      element("label", {}, this.text, this.slider),
      this.toggle,
    );
  }

  show({ level, on }) {
    if (this.isSending || performance.now() - this.movedAt < SETTLE_MS) return;
    this.slider.value = Math.round(100 * level);
    this.draw(on);
  }

  draw(isOn) {
    this.isOn = isOn;
    setText(this.text, isOn ? `Level ${this.slider.value} %` : "Off");
    setText(this.toggle, isOn ? "Switch off" : "Switch on");
  }

  // One request at a time, and then the newest change.
  async change(body) {
    this.waiting = { ...this.waiting, ...body };
    this.movedAt = performance.now();
    this.draw(body.on);
    if (this.isSending) return;
    this.isSending = true;
    await attempt(async () => {
      while (this.waiting) {
        const body = this.waiting;
        this.waiting = undefined;
        const { hint } = await (await call(this.path, { method: "PUT", body, quiet: true })).json();
        if (hint) toast(hint);
        await new Promise((resolve) => setTimeout(resolve, 80));
      }
    });
    this.waiting = undefined; // what waited behind a refusal is dropped
    this.isSending = false;
  }
}
