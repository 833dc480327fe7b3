// Universes mean nothing until there is a console. This says whether there is one, and helps to add one.
import { download } from "./api.js";
import { openDialog } from "./dialog.js";
import { PROTOCOLS, attempt, button, element, errorLine, note, row } from "./dom.js";
import { state } from "./live.js";
import { patches } from "./states.js";

const MOST_LISTED = 6;

// True if a console was ever heard, asked for or patched. The page then shows the patch.
export function hasConsole({ sources, unpatched, strips, trigger }) {
  if (sources.length || unpatched.length) localStorage.setItem("console", "yes");
  return Boolean(
    localStorage.getItem("console") ||
      trigger ||
      strips.some((strip) => strip.has_own_patch || strip.fixture),
  );
}

export function openConsoleHelp(strips) {
  localStorage.setItem("console", "yes");
  const error = errorLine();
  const line = (strip) =>
    element(
      "li",
      {},
      element("b", {}, strip.name),
      `: ${patches(strip)
        .map((each) => each.text)
        .join(", or ")}`,
    );
  const { bind, ports } = state.choices;
  const unusual = Object.entries(ports)
    .filter(([, { port, usual }]) => port !== usual)
    .map(([protocol, { port, usual }]) => `${PROTOCOLS[protocol]} goes to port ${port} here, not ${usual}.`);
  const get = (text, ...file) => button(text, () => attempt(() => download(...file), error));
  openDialog(
    "Connect a console",
    element(
      "p",
      {},
      `Have it send to ${bind ?? location.hostname}, on these universes or at this DDP offset:`,
    ),
    element(
      "ul",
      {},
      ...strips.slice(0, MOST_LISTED).map(line),
      strips.length > MOST_LISTED && element("li", {}, "and so on"),
    ),
    ...unusual.map((text) => element("p", {}, text)),
    note(
      "A universe is 512 channels, which is 170 RGB pixels. The table now has each strip's: tap one to change it.",
    ),
    error,
    row(
      get("QLC+ workspace", "export/qlcplus", "pixelbridge.qxw"),
      get("MVR, for a desk", "export/mvr", "pixelbridge.mvr"),
    ),
  );
}
