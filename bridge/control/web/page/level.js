// A slider and a switch, which dim or switch whatever a strip or a zone is showing.
import { element, setText } from "./dom.js";
import { DRAG_FADE_S, Sender, TAP_FADE_S } from "./sender.js";

export class Level {
  // `place` is the route of the strip or the zone. With none, it is for all the strips.
  constructor(name, place) {
    this.prefix = place ? `${place}/` : "";
    this.sender = new Sender();
    this.text = element("span");
    this.slider = element("input", { type: "range", min: 0, max: 100, "aria-label": `Level of ${name}` });
    this.slider.oninput = () => {
      this.isMixed = false;
      this.change({ level: this.slider.value / 100, on: true, fade_s: DRAG_FADE_S });
    };
    this.toggle = element("button", { type: "button" });
    this.toggle.onclick = () => this.change({ on: !this.isOn, fade_s: TAP_FADE_S });
    this.node = element(
      "div",
      { className: "line level" },
      element("label", {}, this.text, this.slider),
      this.toggle,
    );
  }

  // A light that `isEmpty` has nothing to show, so it counts as off, and switching it on gives it a look.
  show(light) {
    const { level, on, isMixed = false, isEmpty = false } = light;
    this.light = light;
    if (!this.sender.isSettled) return;
    this.isMixed = isMixed;
    this.isEmpty = isEmpty;
    const percent = String(Math.round(100 * level));
    if (this.slider.value !== percent) this.slider.value = percent;
    this.draw(on && level > 0 && !isEmpty);
  }

  draw(isOn) {
    this.isOn = isOn;
    const level = this.isMixed ? "Level: mixed" : `Level ${this.slider.value} %`;
    setText(this.text, isOn ? level : "Off");
    setText(this.toggle, isOn ? "Switch off" : "Switch on");
    this.toggle.classList.toggle("on", isOn);
    this.slider.style.setProperty("--filled", this.slider.value / 100);
  }

  async change(body) {
    this.draw(body.on);
    const isFirstLook = this.isEmpty && body.on;
    if (isFirstLook) await this.sender.send(`${this.prefix}look?gently`, { ...body, on: undefined });
    else await this.sender.send(`${this.prefix}level`, body);
    if (this.light) this.show(this.light); // no section is drawn again while the bridge is away
  }
}
