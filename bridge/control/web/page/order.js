// The colour-order helper. It lights one wire channel at a time, and what the user sees is the order.
import { call, stripPath } from "./api.js";
import { openDialog } from "./dialog.js";
import { attempt, button, element, errorLine, row, setText } from "./dom.js";
import { darkNotice } from "./master.js";
import { tellSaved } from "./saving.js";
import { freshItems, saveStrips } from "./strip-edits.js";
import { driverOf } from "./strip-fields.js";
import { safeLevel } from "./testing.js";

const COLORS = {
  R: ["Red", "#ff000000"],
  G: ["Green", "#00ff0000"],
  B: ["Blue", "#0000ff00"],
  W: ["White", "#000000ff"],
};

// `done` is called once the order is saved. Call `stop` when the panel goes.
export function orderFinder(strip, done) {
  const path = stripPath(strip.name);
  let order = strip.color_order;
  const question = element("p", { "aria-live": "polite" });
  const error = errorLine();
  const letters = [..."RGBW"].filter((letter) => order.includes(letter));
  const buttons = letters.map((letter) =>
    button(COLORS[letter][0], () => attempt(() => answer(letter), error), COLORS[letter][0].toLowerCase()),
  );
  let seen = "";
  let item;

  async function start() {
    [item] = await freshItems(strip.name);
    const { settings } = item;
    if (order.length > 4)
      throw new Error("This cannot tell two whites apart. Type the order under Settings.");
    if (settings.segments?.some((segment) => segment.color_order))
      throw new Error("Its segments have their own orders. Set them in the YAML.");
    // A remote controller reorders the colours itself.
    if (driverOf(strip.driver).is_remote && !settings.color_order) order = letters.join("");
    await light();
  }

  async function light() {
    const body = {
      pattern: "solid",
      color: COLORS[order[seen.length]][1],
      level: Math.min(3 * safeLevel([strip]), 0.5),
      seconds: 300,
    };
    await call(`${path}/test`, { method: "PUT", body });
    setText(
      question,
      `Channel ${seen.length + 1} of ${order.length} is lit on ${strip.name}. What colour is the strip?`,
    );
    for (const [n, each] of buttons.entries()) each.disabled = seen.includes(letters[n]);
    buttons.find((each) => !each.disabled).focus();
  }

  async function answer(letter) {
    seen += letter;
    for (const each of buttons) each.disabled = true;
    if (seen.length < order.length) return light();
    const reply = await saveStrips([item], { changes: seen === order ? {} : { color_order: seen } });
    if (reply) await tellSaved(reply, `The order is ${seen}.`);
    done();
  }

  for (const each of buttons) each.disabled = true;
  const started = attempt(start, error);
  return {
    node: element("div", { className: "stack" }, darkNotice(), question, row(...buttons), error),
    stop: () => started.then(() => attempt(() => call(`${path}/test`, { method: "DELETE" }))),
  };
}

export function openOrderHelper(strip) {
  const finder = orderFinder(strip, () => dialog.close());
  const dialog = openDialog("Colour order", finder.node, row(button("Cancel", () => dialog.close())));
  dialog.addEventListener("close", finder.stop);
}
