// The key that this browser has been given, and the dialog that asks for one.
import { openDialog } from "./dialog.js";
import { attempt, button, element, errorLine, onSubmit, row } from "./dom.js";

export const token = () => localStorage.getItem("token") ?? "";
export const keepToken = (key) => localStorage.setItem("token", key);

let asking;

// Asks for the password or a code, and returns whether it worked. `trade` sends it, and throws if not.
export function askToUnlock(hasPassword, trade) {
  asking ??= new Promise((resolve) => {
    const input = element("input", {
      type: hasPassword ? "password" : "text",
      required: true,
      autocomplete: hasPassword ? "current-password" : "one-time-code",
      autocapitalize: "off",
      spellcheck: false,
    });
    const error = errorLine();
    const command = element("code", {}, "sudo pixelbridge token --qr");
    const help = hasPassword
      ? element(
          "p",
          { className: "about" },
          "If you have forgotten it, run ",
          command,
          " on the bridge, and enter its code here.",
        )
      : element("p", {}, "On the bridge, run ", command, ". Scan what it shows, or enter its code.");
    const form = element(
      "form",
      {},
      element("label", {}, hasPassword ? "Password" : "Code or token", input),
      error,
      help,
      row(
        element("button", { className: "primary" }, "Unlock"),
        button("Cancel", () => dialog.close()),
      ),
    );
    onSubmit(form, () =>
      attempt(async () => {
        await trade(input.value).catch((refusal) => {
          input.select();
          throw new Error(`That was not accepted: ${refusal.message}.`);
        });
        dialog.close("ok");
      }, error),
    );
    const dialog = openDialog("Unlock", form);
    input.focus();
    dialog.addEventListener("close", () => {
      asking = undefined;
      resolve(Boolean(dialog.returnValue));
    });
  });
  return asking;
}
