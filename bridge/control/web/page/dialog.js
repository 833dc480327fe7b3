// Dialogs. Each is made when it opens, and is gone once it closes.
import { $$, button, element, newId, row } from "./dom.js";

// Ignores a double tap's second click if it lands on what the first opened, uncovered or sent.
let firstTapped;
addEventListener(
  "click",
  (event) => {
    const layer = event.target.closest?.("dialog");
    if (event.detail < 2) firstTapped = layer;
    else if (layer !== firstTapped || (layer && event.target.type === "submit")) {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  { capture: true },
);

// Opens a dialog, unless one with this title is open already, as after two taps.
export function openDialog(title, ...content) {
  if ($$("dialog[open]").some((each) => each.dataset.title === title)) return element("dialog");
  const heading = element("h2", { id: newId(), tabIndex: -1, autofocus: true }, title);
  const close = element(
    "button",
    { type: "button", "aria-label": "Close", onclick: () => dialog.close() },
    "✕",
  );
  const head = element("div", { className: "head" }, heading, close);
  const dialog = element("dialog", { "aria-labelledby": heading.id }, head, ...content);
  dialog.dataset.title = title;
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

// Asks the user to choose. `choices` maps each button's text to its result. Cancel gives undefined.
export function choose(title, lines, choices) {
  return new Promise((resolve) => {
    const answer = (value) => () => {
      resolve(value);
      dialog.close();
    };
    const buttons = Object.entries(choices).map(([text, value], n) =>
      button(text, answer(value), n ? "" : "primary"),
    );
    const dialog = openDialog(
      title,
      ...lines.map((line) => element("p", {}, line)),
      row(...buttons, button(buttons.length ? "Cancel" : "OK", answer())),
    );
    dialog.addEventListener("close", () => resolve());
    if (!dialog.open) resolve();
  });
}
