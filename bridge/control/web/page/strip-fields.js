// The fields of a strip, in the groups that the form and the guide show.
const group = (name, ...fields) => fields.map((field) => ({ group: name, ...field }));
const choice = (key, label, options, more) => ({ key, label, kind: "choice", options, ...more });
const whole = (key, label, hint, more) => ({ key, label, kind: "whole", hint, ...more });
const number = (key, label, hint, more) => ({ key, label, kind: "number", hint, ...more });
const flag = (key, label, more) => ({ key, label, kind: "flag", ...more });

const DRIVERS = {
  virtual: "None (virtual)",
  pio: "Pi 5 pin (pio)",
  ws281x: "Pi PWM pin (ws281x)",
  dpi: "Up to 24 pins (dpi)",
  spi: "SPI (spi)",
  serial: "USB or serial adapter",
  ddp: "Network: DDP",
  sacn: "Network: sACN",
  artnet: "Network: Art-Net",
};
const CORNERS = [
  ["top_left", "Top left"],
  ["top_right", "Top right"],
  ["bottom_left", "Bottom left"],
  ["bottom_right", "Bottom right"],
];
const DIRECTIONS = [
  ["rows", "Rows"],
  ["columns", "Columns"],
];

export const pixelsField = whole("pixels", "Pixels");

export function identityFields({ chips }) {
  const names = chips.map((chip) => chip.name).sort((a, b) => (b === "WS2812B") - (a === "WS2812B"));
  return group(
    "basics",
    { key: "name", label: "Name" },
    choice(
      "chip",
      "Chip",
      names.map((name) => [name]),
      { always: true },
    ),
  );
}

export const basicFields = (board) => [
  ...identityFields(board),
  ...group("basics", pixelsField, { key: "color_order", label: "Colour order", hint: "the chip's" }),
];

// A Pi is offered only the drivers that it has. `rare` adds the keys that few rigs need.
export function outputFields(board, rare = true) {
  const drivers = Object.entries(DRIVERS).filter(([driver]) => !board.lacking.drivers.includes(driver));
  const of = (names, ...fields) =>
    names
      .split(" ")
      .flatMap((name) =>
        fields.map((field) => ({ ...field, when: (values) => values["output.driver"] === name })),
      );
  const usual = [
    choice("output.driver", "Output", drivers, { wide: true }),
    ...of("pio ws281x dpi", whole("output.gpio", "GPIO", "18")),
    ...of("spi", {
      key: "output.device",
      label: "Device",
      hint: "/dev/spidev0.0",
      suggestions: board.devices.spi,
      wide: true,
    }),
    ...of(
      "serial",
      {
        key: "output.device",
        label: "Device",
        hint: "/dev/ttyACM0",
        suggestions: board.devices.serial,
        wide: true,
      },
      choice("output.protocol", "Protocol", [
        ["adalight", "Adalight (WLED)"],
        ["tpm2", "TPM2"],
        ["awa", "AWA (HyperSerial)"],
      ]),
      whole("output.baud", "Baud rate", "the usual"),
    ),
    ...of("ddp artnet", { key: "output.host", label: "Host" }),
    ...of(
      "sacn",
      { key: "output.host", label: "Host", hint: "multicast" },
      whole("output.universe", "Its first universe", "1"),
    ),
    ...of("artnet", whole("output.universe", "Its first universe", "0")),
    ...of("ddp sacn artnet", whole("output.port", "Port", "the usual")),
  ];
  const others = [
    ...of("pio", whole("output.bank", "Bank", "0"), {
      key: "output.device",
      label: "Device",
      hint: "/dev/pio0",
      wide: true,
    }),
    ...of("ws281x", whole("output.dma", "DMA channel", "10")),
    ...of(
      "spi",
      whole("output.speed_hz", "Clock speed, Hz", "the chip's"),
      whole("output.source_hz", "Source clock, Hz", "the board's"),
    ),
    ...of(
      "dpi",
      { key: "output.device", label: "Device", hint: "the one with DPI", wide: true },
      flag("output.allow_console", "Start though the console could take it"),
    ),
    ...of("pio ws281x spi dpi", flag("output.allow_out_of_spec", "Allow timing outside the datasheet")),
    ...of("ddp", whole("output.offset", "Its first byte", "0")),
    ...of("ddp sacn artnet", whole("output.wires", "Wires at the far end", "1")),
    ...of("sacn artnet", whole("output.universe_size", "Its universe size", "510")),
    ...of("sacn", whole("output.priority", "Priority", "100"), {
      key: "output.interface",
      label: "Interface",
      hint: "by route",
    }),
    ...of("sacn artnet", flag("output.sync", "End each frame with a sync", { on: true })),
  ];
  return group("output", ...usual, ...(rare ? others : []));
}

export const powerFields = (supplies) =>
  group(
    "power",
    number("power.limit_ma", "Current limit, A", "none", { scale: 1000 }),
    ...(supplies.length
      ? [choice("power.supply", "Shared supply", [["", "None"], ...supplies.map(({ name }) => [name])])]
      : []),
  );

// `strip` is its status, which has the patch as it is, even if that only follows the strip before.
export function patchFields(strip, settings) {
  const { sacn, artnet, ddp } = settings.patch ? {} : strip.patch;
  const hint = "not patched";
  return group(
    "patch",
    whole("patch.sacn_universe", "sACN universe", hint, { initial: sacn?.[0].universe }),
    whole("patch.artnet_universe", "Art-Net universe", hint, { initial: artnet?.[0].universe }),
    whole("patch.ddp_offset", "DDP offset", hint, { initial: ddp?.[0].offset }),
    whole("patch.start_channel", "Start channel", "1"),
    whole("patch.universe_size", "Universe size", "whole pixels"),
  );
}

export function layoutFields({ layout }, shape) {
  const is = (wanted) => ({ when: (values) => values.shape === wanted });
  const panels = { when: (values) => values.shape === "matrix" && values.tiled };
  const initial = shape ?? (layout?.matrix ? "matrix" : layout?.zigzag > 1 ? "zigzag" : "line");
  return group(
    "layout",
    choice(
      undefined,
      "Shape",
      [
        ["line", "Line"],
        ["zigzag", "Zigzag"],
        ["matrix", "Matrix"],
      ],
      { name: "shape", initial, wide: true },
    ),
    whole("layout.zigzag", "Pixels to each turn", "", is("zigzag")),
    whole("layout.matrix.width", "Width", "", is("matrix")),
    whole("layout.matrix.height", "Height", "", is("matrix")),
    choice("layout.matrix.start", "First LED", CORNERS, is("matrix")),
    choice("layout.matrix.direction", "Runs along", DIRECTIONS, is("matrix")),
    flag("layout.matrix.serpentine", "Serpentine: it turns back at each end", is("matrix")),
    flag(undefined, "Several such panels", {
      name: "tiled",
      initial: Boolean(layout?.matrix?.panels),
      ...is("matrix"),
    }),
    whole("layout.matrix.panels.across", "Panels across", "1", panels),
    whole("layout.matrix.panels.down", "Panels down", "1", panels),
    choice("layout.matrix.panels.start", "First panel", CORNERS, panels),
    choice("layout.matrix.panels.direction", "Panels run along", DIRECTIONS, panels),
    flag("layout.matrix.panels.serpentine", "The panels turn back too", panels),
  );
}

export const wireFields = group(
  "layout",
  flag("layout.reverse", "Reversed: pixel 1 is at the far end"),
  whole("layout.group", "LEDs to each pixel", "1"),
  whole("layout.null_start", "Unlit LEDs at the start", "0"),
);

export const lookFields = group(
  "look",
  number("brightness", "Brightness, %", "100", { scale: 0.01, most: 100 }),
  number("gamma", "Gamma", "1"),
  { key: "input", label: "The console sends", hint: "RGB or RGBW" },
  choice("white", "White LED", [
    ["", "As sent"],
    ["extract", "Made from RGB"],
    ["add", "Added to RGB"],
    ["off", "Off"],
  ]),
  flag("dither", "Dither, for smooth low levels"),
);

const on = (key, value) => ({ when: (values) => values[key] === value });
export const timingFields = group(
  "timing",
  choice("on_loss.action", "On signal loss", [
    ["hold", "Hold the look"],
    ["blackout", "Go dark"],
    ["fade", "Fade out"],
    ["color", "Show a colour"],
  ]),
  number("on_loss.after_s", "After, seconds", "2.5"),
  number("on_loss.fade_s", "Fade, seconds", "2", on("on_loss.action", "fade")),
  { key: "on_loss.color", label: "Colour", hint: "#402000", ...on("on_loss.action", "color") },
  choice("clock.mode", "Frame rate", [
    ["follow", "The console's"],
    ["fixed", "Fixed"],
  ]),
  number("clock.max_fps", "At most, fps", "the wire's", on("clock.mode", "follow")),
  number("clock.fps", "Rate, fps", "", on("clock.mode", "fixed")),
);
