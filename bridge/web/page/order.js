// The colour-order helper. It lights one wire channel at a time, and what the user sees is the order.
import { call, savedMessage, stripPath } from "./api.js";
import { $, $$, attempt, setText, toast } from "./dom.js";

const COLORS = { R: "#80000000", G: "#00800000", B: "#00008000", W: "#00000080" };
const dialog = $("#order-dialog");
const buttons = $$(".choices button", dialog);
let strip, seen;

export function openOrderHelper(chosen) {
  [strip, seen] = [chosen, ""];
  if (strip.color_order.length > 4) return toast("The helper cannot tell two whites apart. Set the order under Settings.");
  attempt(async () => {
    const { segments = [] } = await (await call(`config/${stripPath(strip.name)}`)).json();
    if (segments.some((segment) => segment.color_order)) throw new Error("Its segments have their own orders. Set them under Config.");
    await light();
    setText($(".error", dialog), "");
    dialog.showModal();
  });
}

async function light() {
  const order = strip.color_order;
  const body = { pattern: "solid", color: COLORS[order[seen.length]], seconds: 300 };
  await call(`${stripPath(strip.name)}/test`, { method: "PUT", body });
  setText($("#order-question"), `Channel ${seen.length + 1} of ${order.length} is lit on ${strip.name}. What colour is the strip?`);
  for (const button of buttons) {
    button.hidden = !order.includes(button.value);
    button.disabled = seen.includes(button.value);
  }
  buttons.find((button) => !button.disabled && !button.hidden).focus();
}

async function answer(letter) {
  seen += letter;
  for (const button of buttons) button.disabled = true;
  if (seen.length < strip.color_order.length) return light();
  const reply = await call(`config/${stripPath(strip.name)}`, { method: "PATCH", body: { color_order: seen } });
  dialog.close();
  toast(`The order is ${seen}. ${await savedMessage(reply)}`);
}

for (const button of buttons) button.onclick = () => attempt(() => answer(button.value), dialog);
dialog.onclose = () => attempt(() => call(`${stripPath(strip.name)}/test`, { method: "DELETE" }));
