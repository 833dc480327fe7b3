// A colour wheel. Left and right turn the hue, and up and down go between white and the full colour.
import { element } from "./dom.js";

const KEYS = { ArrowRight: [5, 0], ArrowLeft: [-5, 0], ArrowUp: [0, 0.05], ArrowDown: [0, -0.05] };
Object.assign(KEYS, { PageUp: [30, 0], PageDown: [-30, 0], End: [0, 1], Home: [0, -1] });
const HUES = ["red", "orange", "yellow", "lime", "green", "mint"];
HUES.push("cyan", "azure", "blue", "violet", "magenta", "pink");
const RIM = 0.92; // from this share of the radius the colour is full, so that a finger can get it

export const bytesOf = (color) => color.match(/\w\w/g).map((pair) => Number.parseInt(pair, 16));

function colorOf(hue, saturation) {
  const part = (offset) => {
    const sixth = (offset + hue / 60) % 6;
    const level = 1 - saturation * Math.max(0, Math.min(sixth, 4 - sixth, 1));
    return Math.round(255 * level);
  };
  return `#${[5, 3, 1].map((offset) => part(offset).toString(16).padStart(2, "0")).join("")}`;
}

function hueAndSaturation(color) {
  const [red, green, blue] = bytesOf(color);
  const most = Math.max(red, green, blue);
  const range = most - Math.min(red, green, blue);
  if (!range) return [0, 0];
  let sixths = 4 + (red - green) / range;
  if (most === green) sixths = 2 + (blue - red) / range;
  if (most === red) sixths = 6 + (green - blue) / range;
  return [(60 * sixths) % 360, range / most];
}

const hueName = (hue) => HUES[Math.round(hue / 30) % HUES.length];

export function colorName(color) {
  if (!bytesOf(color).some(Boolean)) return "black";
  const [hue, saturation] = hueAndSaturation(color);
  if (saturation < 0.12) return "white";
  return saturation < 0.55 ? `pale ${hueName(hue)}` : hueName(hue);
}

export class Wheel {
  hue = 0;
  saturation = 1;

  // `chosen` is called with each colour, as #rrggbb.
  constructor(chosen) {
    this.chosen = chosen;
    this.knob = element("span");
    const about = { "aria-label": "Colour wheel", "aria-valuemin": 0, "aria-valuemax": 360 };
    this.node = element("div", { className: "wheel", role: "slider", tabIndex: 0, ...about }, this.knob);
    this.node.onpointerdown = (event) => {
      if (event.button) return;
      this.node.setPointerCapture(event.pointerId);
      this.point(event);
    };
    this.node.onpointermove = (event) => this.node.hasPointerCapture(event.pointerId) && this.point(event);
    this.node.onkeydown = (event) => {
      if (!(event.key in KEYS)) return;
      event.preventDefault();
      const [turn, outwards] = KEYS[event.key];
      this.choose(this.hue + turn, (turn && !this.saturation ? 1 : this.saturation) + outwards);
    };
  }

  point({ clientX, clientY }) {
    const { left, top, width } = this.node.getBoundingClientRect();
    const right = (2 * (clientX - left)) / width - 1;
    const up = 1 - (2 * (clientY - top)) / width;
    this.choose((Math.atan2(right, up) * 180) / Math.PI, Math.hypot(right, up) / RIM);
  }

  choose(hue, saturation) {
    this.hue = (hue + 360) % 360;
    this.saturation = Math.min(Math.max(saturation, 0), 1);
    this.chosen(colorOf(this.hue, this.saturation));
  }

  // With no colour it has no knob.
  show(color) {
    const isNew = color && color !== colorOf(this.hue, this.saturation);
    if (isNew) [this.hue, this.saturation] = hueAndSaturation(color);
    const angle = (this.hue * Math.PI) / 180;
    const reach = 50 * RIM * this.saturation;
    this.knob.hidden = !color;
    this.knob.style.left = `${50 + reach * Math.sin(angle)}%`;
    this.knob.style.top = `${50 - reach * Math.cos(angle)}%`;
    this.knob.style.background = color?.slice(0, 7) ?? "";
    const words = `${hueName(this.hue)}, ${Math.round(100 * this.saturation)} % strong`;
    this.node.setAttribute("aria-valuenow", Math.round(this.hue));
    this.node.setAttribute("aria-valuetext", color ? words : "no one colour");
  }
}
