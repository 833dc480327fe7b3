// Draws the frames that went out. It asks only for the strips that are on screen, and only when it
// has drawn the last answer.
import { element } from "./dom.js";
import { token } from "./unlock.js";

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

// In the order of their answers.
function wanted() {
  const visible = document.hidden ? [] : [...previews.values()].filter((each) => each.visible);
  return ["runs", "canvas"].flatMap((kind) => visible.filter((each) => each[kind]).slice(0, MOST_ASKED));
}

export function runPreviews() {
  if (!wanted().length) return void setTimeout(runPreviews, 250);
  const socket = new WebSocket(new URL("api/live", location.href).href.replace(/^http/, "ws"));
  let asked, silence;
  const ask = () => {
    asked = wanted();
    const names = (kind) => asked.filter((each) => each[kind]).map((each) => each.name);
    if (asked.length)
      socket.send(JSON.stringify({ strips: names("runs"), thin: names("canvas"), token: token() }));
    else socket.close();
  };
  const again = () => {
    clearTimeout(silence);
    socket.onclose = socket.onmessage = null;
    socket.close();
    setTimeout(runPreviews, 500);
  };
  const expectAnswer = () => {
    clearTimeout(silence);
    silence = setTimeout(again, 5000); // Wi-Fi can go without closing anything
  };
  expectAnswer();
  Object.assign(socket, { binaryType: "arraybuffer", onopen: ask, onclose: again });
  socket.onmessage = ({ data }) => {
    let at = 0;
    for (const preview of asked) {
      const length = new DataView(data).getUint32(at);
      (preview.runs ? draw : drawThin)(preview, new Uint8Array(data, at + 4, length));
      at += 4 + length;
    }
    expectAnswer();
    ask();
  };
}
