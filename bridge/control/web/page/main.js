// Switches between the sections, and keeps the one on screen current.
import { download, get, pairFromAddress, tradeTheToken } from "./api.js";
import "./backup.js";
import { $, $$, attempt, setList, setState, setText } from "./dom.js";
import { openEditor } from "./editor.js";
import { health } from "./health.js";
import "./importing.js";
import { noteEffects } from "./look.js";
import { showMaster } from "./master.js";
import { openPlay, showPlay, showTransport } from "./play.js";
import { runPreviews } from "./preview.js";
import "./rig-settings.js";
import { showStrips } from "./rig.js";
import { showChannels, showSources } from "./sources.js";
import { loadSystem, openSystem, showSystem } from "./system.js";
import { showOverrides } from "./testing.js";

const SECTIONS = {
  "#strips": { show: showStrips },
  "#sources": { show: showSources },
  "#play": { open: openPlay, show: showPlay },
  "#config": { open: openEditor },
  "#system": { open: openSystem, show: showSystem },
};
const DOWNLOADS = {
  config: ["config", "pixelbridge.yaml"],
  qlcplus: ["export/qlcplus", "pixelbridge.qxw"],
  mvr: ["export/mvr", "pixelbridge.mvr"],
  gdtf: ["export/gdtf", "pixelbridge@strips.gdtf"],
  fixture: ["export/qlcplus-fixture", "pixelbridge-Strip.qxf"],
};
let section = "#strips";
let pollMs = 1000; // longer for a big rig, whose status costs the bridge more
let mayAsk = true; // for the token, when even viewing needs it: once, and not on every poll

async function navigate() {
  await pairFromAddress();
  section = location.hash in SECTIONS ? location.hash : "#strips";
  for (const link of $$("nav a")) {
    $(`${link.hash}-view`).hidden = link.hash !== section;
    link.ariaCurrent = link.hash === section ? "page" : null;
  }
  scrollTo(0, 0);
  SECTIONS[section].open?.();
  await refresh();
}

async function refresh() {
  let status;
  try {
    status = await get("status", { ask: mayAsk, quiet: true, patience: 4000 });
  } catch (error) {
    if (error.status === 401) mayAsk = false;
    setState($("#health"), error.status === 401 ? "Locked: reload" : "Reconnecting", "bad");
  }
  document.body.classList.toggle("offline", !status);
  if (!status) return;
  pollMs = Math.min(Math.max(125 * status.strips.length, 1000), 3000);
  setText($("#node"), status.name);
  document.title = `${status.name} · pixelbridge`;
  setState($("#health"), ...health(status));
  setList($("#machine"), [
    ...[...status.hints, status.load.hint].filter(Boolean).map((hint) => hint.text),
    ...status.sequence_errors.map((text) => `${text.replace(/^t/, "T")}.`),
  ]);
  $("#unsaved").hidden = !status.unsaved;
  $("#fixture-definition").hidden = !(status.trigger || status.strips.some((strip) => strip.fixture));
  noteEffects(status.effects);
  showMaster(status.master);
  showOverrides(status);
  showTransport(status);
  SECTIONS[section].show?.(status);
}

function every(pauseMs, job) {
  setTimeout(async () => {
    if (!document.hidden) await job().catch(() => {}); // `refresh` tells of a bridge that does not answer
    every(pauseMs, job);
  }, pauseMs());
}

for (const each of $$("[data-download]"))
  each.onclick = () => attempt(() => download(...DOWNLOADS[each.dataset.download]));
addEventListener("hashchange", navigate);
addEventListener("changed", () => {
  refresh();
  SECTIONS[section].open?.();
});
await tradeTheToken();
await navigate();
every(() => pollMs, refresh);
every(
  () => 200,
  async () => section === "#sources" && showChannels(),
);
every(
  () => 5000,
  async () => section === "#system" && loadSystem(),
);
runPreviews();
