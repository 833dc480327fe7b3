// Draws the frames that went out, for the strips and zones that are on screen.
import { element } from "./dom.js";

const UNLIT = 14; // so that a dark LED can still be seen
const MOST_ASKED = 64;
const MOST_DOTS = 32; // the most LEDs along a card that are drawn as separate dots; twice this for a matrix
const previews = new Map(); // by container
const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (previews.has(target)) previews.get(target).visible = isIntersecting;
  }
});

// Returns the columns and rows. A line wraps at a round number, which makes it easy to count along.
function grid({ width, height }) {
  if (height > 1) return [width, height];
  const columns = Math.min(
    width,
    width <= 450 ? 30 : width <= 1000 ? 50 : 50 * Math.ceil(Math.sqrt(width / 1000)),
  );
  return [columns, Math.ceil(width / columns)];
}

export function addPreview(container, name, views) {
  const shape = JSON.stringify(views);
  if (previews.get(container)?.shape === shape) return;
  removePreview(container);
  const runs = views.map((view) => {
    const [width, height] = grid(view);
    const canvases = ["glow", "leds"].map((kind) => element("canvas", { className: kind, width, height }));
    const run = element("div", { className: "run" });
    run.style.setProperty("--columns", width);
    run.style.setProperty("--rows", height);
    run.append(...canvases);
    container.append(run);
    return { canvases, leds: view.width * view.height, image: new ImageData(width, height) };
  });
  container.setAttribute("role", "img");
  container.setAttribute("aria-label", `Live view of ${name}`);
  previews.set(container, { kind: "strips", name, shape, runs, visible: false });
  watcher.observe(container);
}

export function addThinPreview(container, name) {
  if (previews.has(container)) return;
  const canvas = element("canvas", { width: 1, height: 1 });
  container.append(canvas);
  previews.set(container, { kind: "thin", name, canvas, visible: false });
  watcher.observe(container);
}

// Adds a preview of a strip or a zone in the console's pixel order: a line, or a picture.
export function addLightPreview(container, name, { width, height }) {
  const shape = `${width} ${height}`;
  if (previews.get(container)?.shape === shape) return;
  removePreview(container);
  const canvases = ["glow", "leds"].map((kind) =>
    element("canvas", { className: kind, width: 1, height: 1 }),
  );
  container.append(...canvases);
  container.classList.toggle("matrix", height > 1);
  container.classList.toggle("dotted", width <= (height > 1 ? 2 : 1) * MOST_DOTS && height <= MOST_DOTS);
  container.style.setProperty("--columns", width);
  container.style.setProperty("--rows", height);
  previews.set(container, { kind: "lights", name, shape, canvases, visible: false });
  watcher.observe(container);
}

export function removePreview(container) {
  watcher.unobserve(container);
  if (previews.delete(container)) container.replaceChildren();
}

function drawWhole({ runs }, rgbw, gain) {
  if (rgbw.length !== runs.reduce((sum, run) => sum + 4 * run.leds, 0)) return; // the config has just changed
  let at = 0;
  for (const { canvases, leds, image } of runs) {
    for (let n = 0; n < 4 * leds; n += 4, at += 4) {
      const unlit = rgbw[at] | rgbw[at + 1] | rgbw[at + 2] | rgbw[at + 3] ? 0 : UNLIT;
      for (let color = 0; color < 3; color++)
        image.data[n + color] = gain * (rgbw[at + color] + rgbw[at + 3]) + unlit;
      image.data[n + 3] = 255;
    }
    for (const canvas of canvases) canvas.getContext("2d").putImageData(image, 0, 0);
  }
}

// Draws pixels with low levels raised, as a few percent is visible on an LED but not on a screen.
function drawLifted(canvases, rgbw, width, gain) {
  const image = new ImageData(width, rgbw.length / 4 / width);
  for (let at = 0; at < rgbw.length; at += 4) {
    for (let color = 0; color < 3; color++)
      image.data[at + color] = Math.max(Math.sqrt(255 * gain * (rgbw[at + color] + rgbw[at + 3])), 2 * UNLIT);
    image.data[at + 3] = 255;
  }
  for (const canvas of canvases) {
    if (canvas.width !== image.width) canvas.width = image.width;
    if (canvas.height !== image.height) canvas.height = image.height;
    canvas.getContext("2d").putImageData(image, 0, 0);
  }
}

const drawThin = ({ canvas }, rgbw, gain) => drawLifted([canvas], rgbw, rgbw.length / 4, gain);
const gainToFull = (levels) => 255 / levels.reduce((most, each) => Math.max(most, each), 1);

// A dim orange is brown on a screen, so a light's picture is brought half of the way up to full.
function drawLight({ canvases }, bytes, gain) {
  const rgbw = bytes.subarray(1);
  drawLifted(canvases, rgbw, bytes[0], Math.max(gain, Math.sqrt(gainToFull(rgbw))));
}

// How each kind of preview is drawn, by its key in the request, in the order of the replies.
const KINDS = { strips: drawWhole, thin: drawThin, lights: drawLight };

// Returns the previews that are on screen, in the order of their answers, and the names to ask for.
export function askPictures() {
  const visible = [...previews.values()].filter((each) => each.visible);
  const asked = [];
  const names = {};
  for (const kind in KINDS) {
    const some = visible.filter((each) => each.kind === kind).slice(-MOST_ASKED); // a dialog's are the last
    asked.push(...some);
    names[kind] = some.map((each) => each.name);
  }
  return { asked, names };
}

// A test pattern is dim to spare the supply, so its picture is brought up to full.
export function drawPictures({ asked }, data, status) {
  const lights = status ? [...status.strips, ...status.zones] : [];
  const tested = new Set(lights.filter((light) => light.test).map((light) => light.name));
  let at = 0;
  for (const preview of asked) {
    const length = new DataView(data).getUint32(at);
    const bytes = new Uint8Array(data, at + 4, length);
    at += 4 + length;
    const levels = bytes.subarray(preview.kind === "lights" ? 1 : 0);
    const gain = tested.has(preview.name) ? gainToFull(levels) : 1;
    const isAsBefore = preview.gain === gain && isSame(preview.bytes, bytes);
    if (length && !isAsBefore) KINDS[preview.kind](preview, bytes, gain);
    Object.assign(preview, { bytes, gain });
  }
}

const isSame = (some, others) => some.length === others.length && some.every((each, n) => each === others[n]);
