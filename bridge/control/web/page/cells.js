// Edits a strip in its row. Enter, or leaving the field, saves; Escape does not.
import { stripPath } from "./api.js";
import { element, toast } from "./dom.js";
import { save, tellSaved } from "./saving.js";
import { patches } from "./states.js";

const change = (strip, body) => save(`config/${stripPath(strip.name)}`, { method: "PATCH", body });
const whole = (text) => (/^\d+$/.test(text) ? +text : text); // anything else is for the bridge to explain

function address(strip) {
  const { protocol } = patches(strip)[0];
  const [first] = strip.patch[protocol] ?? [];
  if (protocol === "ddp")
    return ["DDP offset", first.offset, (text) => change(strip, { patch: { ddp_offset: whole(text) } })];
  const universe = first?.universe ?? strip.fixture[`${protocol}_universe`];
  const send = (text) => {
    const [universe, channel = "1"] = text.split(/\s*[/.]\s*/);
    const run = { protocol, universe: whole(universe), channel: whole(channel) };
    return save("config/strips", { method: "PATCH", body: { strips: [strip.name], run } });
  };
  return ["Universe/channel", `${universe}/${first?.start_channel ?? strip.fixture.channel}`, send];
}

// For each cell: its field's label, its value, and what saves it.
export const CELLS = {
  name: (strip) => ["Name", strip.name, (name) => change(strip, { name })],
  place: address,
  length: (strip) => ["Pixels", strip.pixels, (text) => change(strip, { pixels: whole(text) })],
  output: (strip) => ["GPIO", strip.gpio, (text) => change(strip, { output: { gpio: whole(text) } })],
};

// The field takes the place of `shown` until it is done.
export function editInPlace(shown, [label, value, send]) {
  const input = element("input", { value, "aria-label": label, autocapitalize: "off", spellcheck: false });
  let isDone = false;
  async function finish(isSaved) {
    if (isDone) return;
    isDone = true;
    const hadFocus = document.activeElement === input;
    input.readOnly = true;
    try {
      const text = input.value.trim();
      const reply = isSaved && text !== String(value) && (await send(text));
      if (reply) await tellSaved(reply);
    } catch (error) {
      toast(`Not changed: ${error.problems?.[0]?.message ?? error.message}.`);
    }
    input.remove();
    shown.hidden = false;
    if (hadFocus) (shown.querySelector("button") ?? shown).focus();
  }
  input.onkeydown = (event) => {
    if (!["Enter", "Escape"].includes(event.key)) return;
    event.preventDefault(); // or the key would go on to press the button that gets the focus
    finish(event.key === "Enter");
  };
  input.onblur = () => finish(true);
  shown.after(input);
  shown.hidden = true;
  input.focus();
  input.select();
}
