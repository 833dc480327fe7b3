// The fields of a strip, in the groups that the form and the guide show. Their kinds, defaults and options
// are the server's.
import { state } from "./live.js";

const group = (name, ...fields) => fields.map((field) => ({ group: name, ...field }));
const on = (key, value) => ({ when: (values) => values[key] === value });

// `about` is what the server says of the key. `more.hint` stands in for a default that is not a value.
function described(key, label, about, more = {}) {
  const usual = about.default ?? undefined;
  const hint = usual === undefined ? more.hint : String(more.scale ? usual / more.scale : usual);
  return { key, label, kind: about.kind, options: about.options, on: usual === true, ...more, hint };
}
const field = (key, label, more) => described(key, label, state.choices.strip_keys[key], more);

export const driverOf = (name) => state.choices.drivers.find((driver) => driver.name === name);
export const pixelsField = () => field("pixels", "Pixels");
export const brightnessField = () => field("brightness", "Brightness, %", { scale: 0.01, most: 100 });

export function chipField() {
  const { chips, new_strip } = state.choices;
  const options = [...new Set([new_strip.chip, ...chips])].map((name) => [name]);
  return field("chip", "Chip", { kind: "choice", options, always: true });
}

export const identityFields = () => group("basics", field("name", "Name", { required: true }), chipField());

export const basicFields = () => [
  ...identityFields(),
  ...group("basics", pixelsField(), field("color_order", "Colour order", { hint: "the chip's" })),
];

// A Pi is offered only the drivers that it has. `rare` adds the keys that few rigs need.
export function outputFields(board, rare = true) {
  const drivers = state.choices.drivers.filter(({ name }) => !board.lacking.drivers.includes(name));
  const options = drivers.map(({ name, label }) => [name, label]);
  const fieldsOf = ({ name, keys }) =>
    Object.entries(keys)
      .filter(([, about]) => rare || about.is_usual)
      .sort(([, a], [, b]) => b.is_usual - a.is_usual)
      .map(([key, about]) =>
        described(`output.${key}`, about.label, about, {
          hint: about.hint,
          ...(key === "device" && { suggestions: board.devices[name], wide: true }),
          ...on("output.driver", name),
        }),
      );
  return group(
    "output",
    { key: "output.driver", label: "Output", kind: "choice", options, wide: true, always: true },
    ...state.choices.drivers.flatMap(fieldsOf),
  );
}

export function powerFields() {
  const supplies = state.status.supplies.map(({ name }) => [name]);
  const supply = { kind: "choice", options: [["", "None"], ...supplies] };
  return group(
    "power",
    field("power.limit_ma", "Current limit, A", { hint: "none", scale: 1000 }),
    ...(supplies.length ? [field("power.supply", "Shared supply", supply)] : []),
  );
}

// `strip` is its status, which has the patch as it is, even if that only follows the strip before.
export function patchFields(strip, settings) {
  const { sacn, artnet, ddp } = settings.patch ? {} : strip.patch;
  const hint = "not patched";
  return group(
    "patch",
    field("patch.sacn_universe", "sACN universe", { hint, initial: sacn?.[0].universe }),
    field("patch.artnet_universe", "Art-Net universe", { hint, initial: artnet?.[0].universe }),
    field("patch.ddp_offset", "DDP offset", { hint, initial: ddp?.[0].offset }),
    field("patch.start_channel", "Start channel"),
    field("patch.universe_size", "Universe size", { hint: "whole pixels" }),
  );
}

export function layoutFields({ layout }, shape) {
  const matrix = on("shape", "matrix");
  const panels = { when: (values) => values.shape === "matrix" && values.tiled };
  const initial = shape ?? (layout?.matrix ? "matrix" : layout?.zigzag > 1 ? "zigzag" : "line");
  const options = [
    ["line", "Line"],
    ["zigzag", "Zigzag"],
    ["matrix", "Matrix"],
  ];
  const isTiled = Boolean(layout?.matrix?.panels);
  return group(
    "layout",
    { name: "shape", label: "Shape", kind: "choice", options, initial, wide: true },
    {
      ...field("layout.zigzag", "Pixels to each turn", on("shape", "zigzag")),
      hint: "",
      least: 2,
      required: true,
    },
    field("layout.matrix.width", "Width", { required: true, ...matrix }),
    field("layout.matrix.height", "Height", { required: true, ...matrix }),
    field("layout.matrix.start", "First LED", matrix),
    field("layout.matrix.direction", "Runs along", matrix),
    field("layout.matrix.serpentine", "Serpentine: it turns back at each end", matrix),
    { name: "tiled", label: "Several such panels", kind: "flag", initial: isTiled, ...matrix },
    field("layout.matrix.panels.across", "Panels across", panels),
    field("layout.matrix.panels.down", "Panels down", panels),
    field("layout.matrix.panels.start", "First panel", panels),
    field("layout.matrix.panels.direction", "Panels run along", panels),
    field("layout.matrix.panels.serpentine", "The panels turn back too", panels),
  );
}

export const wireFields = () =>
  group(
    "layout",
    field("layout.reverse", "Reversed: pixel 1 is at the far end"),
    field("layout.group", "LEDs to each pixel"),
    field("layout.null_start", "Unlit LEDs at the start"),
  );

export const lookFields = () =>
  group(
    "look",
    brightnessField(),
    { key: "gamma", label: "Gamma", kind: "number", hint: "none" },
    field("input", "The console sends", { hint: "RGB or RGBW" }),
    field("white", "White LED", { options: [["", "As sent"], ...state.choices.strip_keys.white.options] }),
    field("dither", "Dither, for smooth low levels"),
  );

export const timingFields = () =>
  group(
    "timing",
    field("on_loss.action", "On signal loss"),
    field("on_loss.after_s", "After, seconds"),
    field("on_loss.fade_s", "Fade, seconds", on("on_loss.action", "fade")),
    field("on_loss.color", "Colour", {
      hint: "red, or #402000",
      required: true,
      ...on("on_loss.action", "color"),
    }),
    field("clock.mode", "Frame rate"),
    field("clock.max_fps", "At most, fps", { hint: "the wire's", ...on("clock.mode", "follow") }),
    field("clock.fps", "Rate, fps", { required: true, ...on("clock.mode", "fixed") }),
  );
