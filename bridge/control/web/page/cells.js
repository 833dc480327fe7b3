// Edits a strip in its row. Enter, or leaving the field, saves; Escape does not.
import { element, setText } from "./dom.js";
import { inWords } from "./fields.js";
import { fresh } from "./live.js";
import { tellSaved } from "./saving.js";
import { patches } from "./states.js";
import { itemOf, saveStrips } from "./strip-edits.js";

const whole = (text) => (/^\d+$/.test(text) ? +text : text); // anything else is for the bridge to explain

function address(strip) {
  const { protocol } = patches(strip)[0];
  const [first] = strip.patch[protocol] ?? [];
  if (protocol === "ddp")
    return ["DDP offset", first.offset, (text) => ({ changes: { patch: { ddp_offset: whole(text) } } })];
  const universe = first?.universe ?? strip.fixture[`${protocol}_universe`];
  const edit = (text) => {
    const [universe, channel = "1"] = text.split(/\s*[/.]\s*/);
    return { run: { protocol, universe: whole(universe), channel: whole(channel) } };
  };
  return ["Universe/channel", `${universe}/${first?.start_channel ?? strip.fixture.channel}`, edit];
}

// For each cell: its field's label, its value, and a function from typed text to an edit.
const CELLS = {
  name: (strip) => ["Name", strip.name, (name) => ({ changes: { name } })],
  place: address,
  length: (strip) => ["Pixels", strip.pixels, (text) => ({ changes: { pixels: whole(text) } })],
  output: (strip) => ["GPIO", strip.gpio, (text) => ({ changes: { output: { gpio: whole(text) } } })],
};

// Replaces `shown` with an input. If the edit is refused, the input stays and `error` says why.
export function editInPlace(strip, cell, shown, error) {
  if (shown.hidden) return; // the second tap of two
  const [label, value, edit] = CELLS[cell](strip);
  const input = element("input", { value, "aria-label": label, autocapitalize: "off", spellcheck: false });
  let item = itemOf(strip.name);
  let refused; // the text that was refused; leaving the field with it cancels the edit

  async function isSaved(text) {
    try {
      const reply = await saveStrips([item], edit(text));
      if (reply) await tellSaved(reply);
      if (reply) await fresh();
      return true;
    } catch (refusal) {
      const advice = refusal.problems?.[0]?.key.includes(".layout") ? " Change both under Settings." : "";
      setText(error, `Not changed. ${inWords(refusal.problems?.[0] ?? refusal)}${advice}`);
      input.setAttribute("aria-invalid", true);
      item = itemOf(strip.name); // the user has been told, and may send it again
      refused = text;
    }
  }

  async function finish(wantsSaved) {
    if (input.readOnly) return;
    const hadFocus = document.activeElement === input;
    const text = input.value.trim();
    input.readOnly = true;
    if (wantsSaved && text !== String(value) && !(await isSaved(text))) {
      input.readOnly = false;
      return;
    }
    setText(error, "");
    input.remove();
    shown.hidden = false;
    if (hadFocus && document.activeElement === document.body)
      (shown.querySelector("button") ?? shown).focus();
  }

  input.onkeydown = (event) => {
    if (!["Enter", "Escape"].includes(event.key)) return;
    event.preventDefault(); // or the key would go on to press the button that gets the focus
    finish(event.key === "Enter");
  };
  input.onblur = () => finish(input.value.trim() !== refused);
  shown.after(input);
  shown.hidden = true;
  input.focus();
  input.select();
}
