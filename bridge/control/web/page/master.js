// The master level and blackout.
import { call } from "./api.js";
import { $, attempt, button, element, setText } from "./dom.js";

const slider = $("#master");
const SETTLE_MS = 1500; // a status that was asked for before a move must not pull the slider back
let blackout = false;
let movedAt = -Infinity;
let sending = false;
let waiting;

export function showMaster(master) {
  blackout = master.blackout;
  document.body.classList.toggle("dark", blackout || master.level === 0);
  $("#blackout").setAttribute("aria-pressed", blackout);
  if (!sending && performance.now() - movedAt > SETTLE_MS) slider.value = Math.round(master.level * 100);
  setText($("#master-level"), `${slider.value} %`);
}

// For a panel that lights LEDs. It shows only while none can light.
export const darkNotice = () =>
  element(
    "p",
    { className: "dark-notice" },
    "Nothing will light: blackout is on, or the master is at 0.",
    button("End that", () => change({ blackout: false, level: slider.value / 100 || 1 })),
  );

const change = (body) =>
  attempt(async () => showMaster(await (await call("master", { method: "PUT", body })).json()));

// One request at a time, and then the newest level.
async function sendLevel() {
  waiting = slider.value / 100;
  movedAt = performance.now();
  setText($("#master-level"), `${slider.value} %`);
  if (sending) return;
  sending = true;
  await attempt(async () => {
    while (waiting !== undefined) {
      const level = waiting;
      waiting = undefined;
      await call("master", { method: "PUT", body: { level }, quiet: true });
      await new Promise((resolve) => setTimeout(resolve, 80));
    }
  });
  sending = false;
}

slider.oninput = sendLevel;
$("#blackout").onclick = () => change({ blackout: !blackout });
