// Test patterns, and the banner that says that one is on.
import { call, stripPath } from "./api.js";
import { $, $$, attempt, setText } from "./dom.js";

const dialog = $("#test-dialog");
const form = $("form", dialog);
let path;

export function openTest(strip) {
  path = strip ? `${stripPath(strip.name)}/test` : "test";
  setText($("h2", dialog), `Test ${strip?.name ?? "all strips"}`);
  setText($(".error", dialog), "");
  press(strip?.test?.pattern);
  dialog.showModal();
}

function press(pattern) {
  for (const button of $$(".choices button", dialog)) button.setAttribute("aria-pressed", Boolean(pattern) && button.value === pattern);
}

function send(pattern) {
  if (pattern && !form.reportValidity()) return;
  const { color, pixel, seconds } = Object.fromEntries(new FormData(form));
  const body = pattern === "blackout" ? { pattern } : { pattern, color, pixel: +pixel, seconds: +seconds };
  attempt(async () => {
    await call(path, pattern ? { method: "PUT", body } : { method: "DELETE" });
    press(pattern);
  }, dialog);
}

for (const button of $$(".choices button", dialog)) button.onclick = () => send(button.value);
form.onchange = ({ target }) => {
  const pattern = target.name === "pixel" ? "pixel" : $("[aria-pressed=true]", dialog)?.value;
  if (pattern) send(pattern);
};
form.onkeydown = (event) => {
  if (event.key === "Enter" && event.target.type === "number") {
    event.preventDefault(); // it would close the dialog
    form.onchange(event);
  }
};
$("#test-all").onclick = () => openTest();
$("#blackout").onclick = () => attempt(() => call("test", { method: "PUT", body: { pattern: "blackout" } }));
$("#override button").onclick = () => attempt(() => call("test", { method: "DELETE" }));

export function showOverrides(strips) {
  const tested = strips.filter((strip) => strip.test);
  $("#override").hidden = !tested.length;
  if (!tested.length) return;
  const patterns = [...new Set(tested.map((strip) => strip.test.pattern))].join(", ");
  const where = tested.length === 1 ? tested[0].name : `${tested.length} strips`;
  const left = Math.max(...tested.map((strip) => strip.test.seconds_left ?? Infinity));
  setText($("#override span"), `Console overridden: ${patterns} on ${where}, ${left < Infinity ? `${left} s left` : "until released"}`);
}
