// Draws the frames that went out, for the strips that are on screen.
import { element } from "./dom.js";

const UNLIT = 14; // so that a dark LED can still be seen
const MOST_ASKED = 64;
const previews = new Map(); // by container
const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (previews.has(target)) previews.get(target).visible = isIntersecting;
  }
});

// A line wraps in rows of a round number, which makes it easy to count along.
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
  previews.set(container, { name, shape, runs, visible: false });
  watcher.observe(container);
}

export function addThinPreview(container, name) {
  if (previews.has(container)) return;
  const canvas = element("canvas", { width: 1, height: 1 });
  container.append(canvas);
  previews.set(container, { name, canvas, visible: false });
  watcher.observe(container);
}

export function removePreview(container) {
  watcher.unobserve(container);
  if (previews.delete(container)) container.replaceChildren();
}

function draw({ runs }, rgbw) {
  if (rgbw.length !== runs.reduce((sum, run) => sum + 4 * run.leds, 0)) return; // the config has just changed
  let at = 0;
  for (const { canvases, leds, image } of runs) {
    for (let n = 0; n < 4 * leds; n += 4, at += 4) {
      const unlit = rgbw[at] | rgbw[at + 1] | rgbw[at + 2] | rgbw[at + 3] ? 0 : UNLIT;
      for (let color = 0; color < 3; color++) image.data[n + color] = rgbw[at + color] + rgbw[at + 3] + unlit;
      image.data[n + 3] = 255;
    }
    for (const canvas of canvases) canvas.getContext("2d").putImageData(image, 0, 0);
  }
}

// An LED at a few percent is plain to see, and on a screen it is not. So low levels are lifted.
function drawThin({ canvas }, rgbw) {
  if (!rgbw.length) return;
  const image = new ImageData(rgbw.length / 4, 1);
  for (let at = 0; at < rgbw.length; at += 4) {
    for (let color = 0; color < 3; color++)
      image.data[at + color] = Math.max(Math.sqrt(255 * (rgbw[at + color] + rgbw[at + 3])), 2 * UNLIT);
    image.data[at + 3] = 255;
  }
  if (canvas.width !== image.width) canvas.width = image.width;
  canvas.getContext("2d").putImageData(image, 0, 0);
}

// Returns the previews that are on screen, in the order of their answers, and the names to ask for.
export function askPictures() {
  const visible = [...previews.values()].filter((each) => each.visible);
  const [whole, thin] = ["runs", "canvas"].map((kind) =>
    visible.filter((each) => each[kind]).slice(0, MOST_ASKED),
  );
  const names = (some) => some.map((each) => each.name);
  return { asked: [...whole, ...thin], names: { strips: names(whole), thin: names(thin) } };
}

export function drawPictures({ asked }, data) {
  let at = 0;
  for (const preview of asked) {
    const length = new DataView(data).getUint32(at);
    (preview.runs ? draw : drawThin)(preview, new Uint8Array(data, at + 4, length));
    at += 4 + length;
  }
}
