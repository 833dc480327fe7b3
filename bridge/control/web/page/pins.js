// A picture of the Pi's header, on which a strip's pin is chosen.
import { $$, element, note } from "./dom.js";
import { state } from "./live.js";

const GPIO_OF_SPI = 10;

// dpi takes the whole header and the screen, so it is offered only on request or as a last resort.
export function pinDrivers(board, chipName, wantsDpi) {
  const suited = board.chips.find(({ name }) => name.toLowerCase() === chipName?.toLowerCase())?.drivers;
  const usesDpi = wantsDpi || board.header.every((pin) => pin.drivers.every((driver) => driver === "dpi"));
  return (pin) =>
    pin.drivers.find((driver) => (driver === "dpi") === usesDpi && (suited?.includes(driver) ?? true));
}

// Returns a picker that sets the output in `fields`, and a function to call when the fields change.
export function pinPicker(board, fields, chipName) {
  const { drivers } = state.choices;
  const driverOf = (pin) => pinDrivers(board, chipName(), fields.values["output.driver"] === "dpi")(pin);
  const buttons = board.header.map((pin) => {
    const caption = element("span", {}, pin.taken_by?.replace(/^strip '(.*)'$/, "$1") ?? pin.label);
    const node = element(
      "button",
      { type: "button", className: pin.label.toLowerCase().replace(/^\d/, "v$&") },
      element("b", {}, pin.number),
      caption,
    );
    node.setAttribute(
      "aria-label",
      `Pin ${pin.number}, ${pin.label}${pin.taken_by ? `, used by ${pin.taken_by}` : ""}`,
    );
    node.onclick = () => {
      const driver = driverOf(pin);
      fields.set("output.driver", driver);
      fields.set(...(driver === "spi" ? ["output.device", ""] : ["output.gpio", pin.gpio]));
    };
    return node;
  });
  const grid = element(
    "div",
    { className: "header", role: "group", "aria-label": "The header's pins" },
    ...buttons,
  );
  const node = element(
    "div",
    { className: "picker" },
    note(`Tap a free pin of this ${board.title}. The USB ports are at the bottom.`),
    board.lacking.advice && note(board.lacking.advice),
    grid,
  );

  function update() {
    const { "output.driver": driver, "output.gpio": gpio, "output.device": device } = fields.values;
    const onSpi0 = driver === "spi" && (!device || device.startsWith("/dev/spidev0."));
    const described = drivers.find(({ name }) => name === driver);
    const chosen = onSpi0 ? GPIO_OF_SPI : +(gpio || described.keys.gpio?.default);
    node.hidden = !board.header.length || described.is_remote;
    for (const [n, each] of $$("button", grid).entries()) {
      each.disabled = !driverOf(board.header[n]);
      each.setAttribute("aria-pressed", board.header[n].gpio === chosen);
    }
  }
  update();
  return { node, update };
}
