// Dialogs. Each is made when it opens, and is gone once it closes.
import { button, element, newId, row } from "./dom.js";

export function openDialog(title, ...content) {
  const heading = element("h2", { id: newId(), tabIndex: -1, autofocus: true }, title);
  const close = element(
    "button",
    { type: "button", "aria-label": "Close", onclick: () => dialog.close() },
    "✕",
  );
  const head = element("div", { className: "head" }, heading, close);
  const dialog = element("dialog", { "aria-labelledby": heading.id }, head, ...content);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

// `choices` has a value for each button's text. Cancel gives undefined.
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
  });
}
