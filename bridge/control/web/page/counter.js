// Counts a strip's pixels. One LED blinks, and each yes or no halves the range that its end can be in.
import { call, stripPath } from "./api.js";
import { attempt, button, element, errorLine, row, setText } from "./dom.js";
import { inWords } from "./fields.js";
import { state } from "./live.js";
import { darkNotice } from "./master.js";

const FIRST_TRY = 32;

// `found` is called with the count. Call `stop` when the panel goes.
export function pixelCounter(name, found) {
  const path = `${stripPath(name)}/count`;
  const question = element("p", { "aria-live": "polite" });
  const error = errorLine();
  const [yes, no] = [button("Yes", () => answer(true)), button("No", () => answer(false))];
  const most = state.choices.most_pixels;
  let lit, unlit, trying;
  let pending = Promise.resolve();

  function start() {
    [lit, unlit] = [0, most + 1];
    ask(FIRST_TRY);
  }

  function ask(pixel) {
    trying = undefined;
    yes.disabled = no.disabled = false;
    pending = pending.then(async () => {
      try {
        await call(path, { method: "PUT", body: { pixel } });
        setText(error, "");
        setText(question, `LED ${pixel} should be blinking. Is there a blinking LED?`);
      } catch (refusal) {
        setText(error, inWords(refusal.problems?.[0] ?? refusal));
        setText(question, `LED ${pixel} cannot be lit. Press No to try a nearer one, or type the number.`);
      }
      trying = pixel;
    });
  }

  function answer(isLit) {
    if (!trying) return;
    if (isLit) lit = trying;
    else unlit = trying;
    if (unlit - lit > 1) return ask(unlit > most ? Math.min(2 * lit, most) : Math.floor((lit + unlit) / 2));
    yes.disabled = no.disabled = true;
    again.focus();
    setText(
      question,
      lit
        ? `It has ${lit} pixels.`
        : "Nothing lit. Check the power, the shared ground, and that the data goes to the strip's input end.",
    );
    if (lit) found(lit);
  }

  const again = button("Start again", start);
  start();
  return {
    node: element("div", { className: "stack" }, darkNotice(), question, row(yes, no, again), error),
    stop: () => pending.then(() => attempt(() => call(path, { method: "DELETE" }))),
  };
}
