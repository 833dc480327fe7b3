// The Lights screen, which a household opens every evening.
import { call } from "./api.js";
import { Card, cardsIn, isEmpty } from "./light-cards.js";
import { $, attempt, clock, setText } from "./dom.js";
import { fresh, onState, redraw, state } from "./live.js";
import { showScenes } from "./scenes.js";
import { Sender, TAP_FADE_S } from "./sender.js";
import { showZones } from "./zones.js";

const FEW = 12; // with no more strips than this, there is no search box
const DAY_MS = 86_400_000;
const all = new Card("All lights");
const showStrips = cardsIn($("#strip-lights"));
$("#all-lights").append(all.node);

// Whether the rig runs by itself: it has a look, a scene or a schedule, and no console.
export function isForAHousehold({ strips, zones, scenes, schedule, sources, trigger }) {
  const hasConsole =
    sources.length || trigger || strips.some((strip) => strip.source_active || strip.fixture);
  const runsAlone = schedule || scenes.length || [...strips, ...zones].some((light) => light.look);
  return Boolean(strips.length && runsAlone && !hasConsole);
}

// A private page that has been locked has no status, and so nothing to offer.
onState(({ status }) => {
  $("#no-lights").hidden = status?.strips.length !== 0;
  $("#some-lights").hidden = !status?.strips.length;
});

export function showLights(status) {
  const { strips } = status;
  showAll(status);
  showNow(status);
  showScenes(state.lights.scenes);
  showZones(status);
  const wanted = strips.length > FEW ? $("#find-light").value.trim().toLowerCase() : "";
  const found = strips.filter((strip) => strip.name.toLowerCase().includes(wanted));
  $("#find-light").hidden = strips.length <= FEW;
  $("#none-found").hidden = found.length > 0;
  showStrips(found);
}

function showAll({ strips }) {
  const used = strips.filter((strip) => !isEmpty(strip, [strip]));
  const lit = used.filter((strip) => strip.on && strip.level);
  const levels = (lit.length ? lit : used).map((strip) => strip.level);
  $("#all-lights").hidden = strips.length < 2;
  all.level.show({
    level: used.length ? Math.max(...levels) : state.lights.first_look.level,
    on: lit.length > 0,
    isMixed: new Set(levels).size > 1,
    isEmpty: !used.length,
  });
  const isBlackedOut = strips.some((strip) => strip.showing === "blackout");
  setText(all.about, isBlackedOut ? "Blacked out" : `${lit.length} of ${strips.length} strips on`);
}

function showNow({ playback, scheduled, triggered_scene: scene, schedule }) {
  const song = playback ?? (scene ? null : scheduled);
  $("#playing").hidden = !(song || scene || schedule);
  $("#playing-title").hidden = !(song || scene);
  $("#playing progress").hidden = !song;
  $("#playing-next").hidden = !song || Boolean(song.following);
  $("#playing-stop").hidden = !(playback || scene);
  setText($("#playing h2"), song?.sequence ?? scene ?? "");
  $("#playing-schedule").hidden = !schedule;
  setText($("#playing-schedule p"), schedule ? scheduleInWords(schedule) : "");
  $("#resume").hidden = !schedule?.showing;
  $("#resume").disabled = !state.lights.is_set_by_hand;
  if (!song) return setText($("#playing-title p"), "Shown by the desk's trigger");
  const facts = [`${clock(song.position_s)} of ${clock(song.seconds)}`, song.playlist];
  setText($("#playing-title p"), facts.filter(Boolean).join(" · "));
  $("#playing progress").value = song.position_s / (song.seconds || 1);
}

function scheduleInWords({ showing, changes: [next] }) {
  const now = showing ? `Scheduled now: ${showing}` : "Nothing is scheduled now";
  if (!next) return `${now}, with no change this week.`;
  const when = Date.parse(next.at) - Date.now() < DAY_MS ? next.time : `${next.time} on ${next.day}`;
  return `${now}. ${next.starts ? `Next, at ${when}: ${next.starts}` : `Off at ${when}`}.`;
}

// Makes a button call a route. It ignores a double tap, which could skip two songs.
function onTap(node, path, method) {
  let isBusy = false;
  node.onclick = async ({ detail }) => {
    if (isBusy || detail > 1) return;
    isBusy = true;
    await attempt(() => call(path, { method }).then(fresh));
    isBusy = false;
  };
}

onTap($("#playing-next"), "playback/next", "POST");
onTap($("#playing-stop"), "playback", "DELETE");
$("#resume").onclick = () => new Sender().send("lights/by-hand", { fade_s: TAP_FADE_S }, "DELETE");
$("#find-light").oninput = redraw;
