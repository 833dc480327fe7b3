// Draws the wire's path through a layout, from the form's values, and fits a strip to its matrix.
import { choose } from "./dialog.js";
import { element, note, setText } from "./dom.js";

const MOST_DOTS = 1100;
const MOST_CELLS = 70000;

function shape(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  return node;
}

// The [x, y] of each step through a grid.
function walk(width, height, start, direction, serpentine) {
  const length = direction === "columns" ? height : width;
  return Array.from({ length: width * height }, (_, n) => {
    const line = Math.floor(n / length);
    const along = serpentine && line % 2 ? length - 1 - (n % length) : n % length;
    const [x, y] = direction === "columns" ? [line, along] : [along, line];
    return [start?.endsWith("right") ? width - 1 - x : x, start?.startsWith("bottom") ? height - 1 - y : y];
  });
}

// Returns the matrix's number of cells, or 0 if that is not known yet.
function matrixCells(values) {
  const size = (key, fallback) => +(values[`layout.matrix.${key}`] || fallback);
  const cells = size("width", 0) * size("height", 0) * size("panels.across", 1) * size("panels.down", 1);
  return Number.isInteger(cells) && cells > 0 ? cells : 0;
}

// Returns the changes, with the matrix's number of pixels if the strip has another and the user agrees.
// Returns nothing if the user does not. A strip with 0 `pixels` has not been counted, so nobody is asked.
export async function withPixelsToFit(changes, values, pixels) {
  const cells = matrixCells(values);
  const group = +values["layout.group"] || 1;
  if (!cells || Math.ceil(pixels / group) === cells) return changes;
  const needed = cells * group;
  const rest = needed < pixels ? ` The other ${pixels - needed} would stay dark.` : "";
  const line = `The matrix takes ${needed} pixels, and the strip has ${pixels}.${rest}`;
  const agrees =
    !pixels || (await choose("The matrix does not fit", [line], { [`Make it ${needed} pixels`]: true }));
  return agrees && { ...changes, pixels: needed };
}

function steps(values) {
  const turn = +values["layout.zigzag"];
  if (values.shape === "zigzag" && turn > 1 && +values.pixels < MOST_CELLS && turn < MOST_CELLS) {
    return walk(turn, Math.ceil(values.pixels / turn), "top_left", "rows", true).slice(0, values.pixels);
  }
  if (!matrixCells(values) || matrixCells(values) > MOST_CELLS) return [];
  const of = (key) => values[`layout.matrix.${key}`];
  const [width, height] = [+of("width"), +of("height")];
  const inner = walk(width, height, of("start"), of("direction"), of("serpentine"));
  const panels = walk(
    +of("panels.across") || 1,
    +of("panels.down") || 1,
    of("panels.start"),
    of("panels.direction"),
    of("panels.serpentine"),
  );
  return panels.flatMap(([across, down]) => inner.map(([x, y]) => [across * width + x, down * height + y]));
}

export function layoutDrawing(fields) {
  const picture = shape("svg", { role: "img", "aria-label": "The way of the wire" });
  const caption = note("");
  const node = element("div", { className: "drawing" }, picture, caption);

  function update() {
    const points = steps(fields.values);
    if (fields.values["layout.reverse"]) points.reverse();
    node.hidden = !points.length;
    if (!points.length) return;
    const [width, height] = [0, 1].map(
      (axis) => points.reduce((most, point) => Math.max(most, point[axis]), 0) + 1,
    );
    const margin = Math.max(1, (7 - height) / 2);
    picture.setAttribute("viewBox", `-1 ${-margin} ${width + 1} ${height - 1 + 2 * margin}`);
    const dots =
      points.length > MOST_DOTS ? [] : points.map(([cx, cy]) => shape("circle", { cx, cy, r: 0.16 }));
    const first = shape("circle", {
      cx: points[0][0],
      cy: points[0][1],
      r: Math.max(0.42, width / 70),
      class: "first",
    });
    picture.replaceChildren(shape("polyline", { points: points.join(" ") }), ...dots, first);
    setText(caption, `${width} × ${height}, seen from the front. The wire comes in at the large dot.`);
  }
  update();
  return { node, update };
}
