// Dialogs. Each is made when it opens, and is gone once it closes.
import { $, button, element, newId, row } from "./dom.js";

// It covers the header, so it has a Blackout button of its own.
export function openDialog(title, ...content) {
  const heading = element("h2", { id: newId(), tabIndex: -1, autofocus: true }, title);
  const head = element("div", { className: "head" }, heading, $("header .blackout").cloneNode(true));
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
      row(...buttons, button("Cancel", answer())),
    );
    dialog.addEventListener("close", () => resolve());
  });
}
