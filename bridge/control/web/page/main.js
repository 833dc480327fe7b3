// Switches between the sections, and draws the one on screen from the state.
import { download, pairFromAddress, tradeTheToken, unlock } from "./api.js";
import "./backup.js";
import { $, $$, attempt, setList, setState, setText } from "./dom.js";
import { showEditor } from "./editor.js";
import { health } from "./health.js";
import "./importing.js";
import { isForAHousehold, showLights } from "./lights.js";
import { alsoWant, connect, fresh, onState, redraw, state } from "./live.js";
import { showMaster } from "./master.js";
import { showPlay, showTransport } from "./play.js";
import "./rig-settings.js";
import { showStrips } from "./rig.js";
import { showChannels, showSources } from "./sources.js";
import { showSystem } from "./system.js";
import { showOverrides } from "./testing.js";

// `show` is given the status. A section that `needsKey` asks to be unlocked when it is opened.
const SECTIONS = {
  "#lights": { show: showLights },
  "#strips": { show: showStrips },
  "#sources": { show: showSources },
  "#play": { show: showPlay },
  "#config": { show: showEditor, needsKey: true },
  "#system": { show: showSystem, needsKey: true, wants: ["system"] },
};
const DOWNLOADS = {
  config: ["config", "pixelbridge.yaml"],
  qlcplus: ["export/qlcplus", "pixelbridge.qxw"],
  mvr: ["export/mvr", "pixelbridge.mvr"],
  gdtf: ["export/gdtf", "pixelbridge@strips.gdtf"],
  fixture: ["export/qlcplus-fixture", "pixelbridge-Strip.qxf"],
};
let section = "#strips";
let home; // the section of an address that names none. It is chosen once, from the first status
// The key is asked for only as a section opens. Setting a password locks the page for a moment, too.
let mayAsk = true;

async function navigate() {
  await pairFromAddress();
  openSection();
  redraw();
}

function openSection() {
  section = location.hash in SECTIONS ? location.hash : (home ?? "#strips");
  for (const link of $$("nav a")) {
    $(`${link.hash}-view`).hidden = link.hash !== section;
    link.ariaCurrent = link.hash === section ? "page" : null;
  }
  scrollTo(0, 0);
  mayAsk = true;
  alsoWant(SECTIONS[section].wants ?? []);
}

function chooseHome({ status }) {
  if (home || !status) return;
  home = isForAHousehold(status) ? "#lights" : "#strips";
  if (!(location.hash in SECTIONS)) openSection();
}

const askForKey = async () => (await unlock(state.has_password)) && fresh();

function showConnection({ online, wasLost, locked, status }) {
  const isShut = online && locked && (!status || Boolean(SECTIONS[section].needsKey));
  document.body.classList.toggle("offline", Boolean(wasLost) || (online && !status));
  $("#locked").hidden = !isShut;
  if (wasLost) setState($("#health"), "Reconnecting", "bad");
  else if (online && !status) setState($("#health"), "Locked", "bad");
  if (isShut && mayAsk) askForKey();
  if (online) mayAsk = false;
}

function showStatus({ online, status }) {
  if (!online || !status) return;
  setText($("#node"), status.name);
  document.title = `${status.name} · pixelbridge`;
  setState($("#health"), ...health(status));
  setList($("#machine"), [
    ...[...status.hints, status.load.hint].filter(Boolean).map((hint) => hint.text),
    ...status.sequence_errors.map((text) => `${text.replace(/^t/, "T")}.`),
  ]);
  $("#unsaved").hidden = !status.unsaved;
  $("#fixture-definition").hidden = !(status.trigger || status.strips.some((strip) => strip.fixture));
  showMaster(status.master);
  showOverrides(status);
  showTransport(status);
  SECTIONS[section].show?.(status);
}

for (const each of $$("[data-download]"))
  each.onclick = () => attempt(() => download(...DOWNLOADS[each.dataset.download]));
$("#locked button").onclick = askForKey;
addEventListener("hashchange", navigate);
onState(chooseHome);
onState(showConnection);
onState(showStatus);
await tradeTheToken();
await navigate();
connect();

// A universe's levels are no part of the state, as only this section asks for them.
(async function watchChannels() {
  if (section === "#sources" && !document.hidden) await showChannels().catch(() => {});
  setTimeout(watchChannels, 200);
})();
