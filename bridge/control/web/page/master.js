// The master level and blackout.
import { call } from "./api.js";
import { $, attempt, button, element, setText } from "./dom.js";
import { state } from "./live.js";
import { DRAG_FADE_S, Sender } from "./sender.js";

const slider = $("#master");
const sender = new Sender();
let blackout = false;

export function showMaster(master) {
  blackout = master.blackout;
  document.body.classList.toggle("dark", blackout || master.level === 0);
  $("#blackout").setAttribute("aria-pressed", blackout);
  if (sender.isSettled) slider.value = Math.round(master.level * 100);
  setText($("#master-level"), `${slider.value} %`);
}

// Returns a notice for a panel that lights LEDs. It shows only while no LED can light.
export const darkNotice = () =>
  element(
    "p",
    { className: "dark-notice" },
    "Nothing will light: blackout is on, or the master is at 0.",
    button("End that", () => change({ blackout: false, level: slider.value / 100 || 1 })),
  );

const change = (body) =>
  attempt(async () => showMaster(await (await call("master", { method: "PUT", body })).json()));

slider.oninput = async () => {
  setText($("#master-level"), `${slider.value} %`);
  await sender.send("master", { level: slider.value / 100, fade_s: DRAG_FADE_S });
  if (state.status) showMaster(state.status.master); // it goes back if the bridge is away
};
$("#blackout").onclick = () => change({ blackout: !blackout });
