// The Play tab, and the banner that says that a sequence is playing or being recorded.
import { call, download } from "./api.js";
import { showCards, sizeOf, usedBy } from "./cards.js";
import { choose } from "./dialog.js";
import { $, button, clock, element, note, row, setText, toast } from "./dom.js";
import { once } from "./editing.js";
import { Fields } from "./fields.js";
import { state } from "./live.js";
import { showMusic, showSound } from "./music.js";
import { playButtons, showPlaylists } from "./playlists.js";
import { save, tellSaved } from "./saving.js";
import { showSchedule } from "./schedule.js";
import { openForm } from "./settings.js";
import { sequencePath, stemOf } from "./uploads.js";

const NO_SEQUENCES =
  "There is none yet. Upload the .fseq files from xLights with their music, or record the console.";
const hasConsole = (status) => status?.strips.some((strip) => strip.source_active);

export function showPlay(status) {
  const { sequences, playlists, music } = state.library;
  setText(
    $("#idle-now"),
    status.idle
      ? `The idle sequence, “${status.idle}”, loops.`
      : "There is no idle sequence, so each strip does as its signal loss setting says.",
  );
  $("#no-idle").hidden = !status.idle;
  $("#record").disabled = Boolean(status.recording) || !status.strips.length;
  $("#keep-look").disabled = !status.strips.length;
  showSchedule(status);
  showPlaylists(playlists);
  const listed = sequences.map((each) => ({ ...each, isIdle: each.name === status.idle }));
  showCards($("#sequences"), listed, card, NO_SEQUENCES);
  showSound(status);
  showMusic(music, sequences);
}

// The schedule's sequence, unless it is covered or switched off everywhere. A zone may cover only part.
function scheduledSong({ scheduled, strips }) {
  const showsIt = ({ showing, look }) => showing === "schedule" || (showing === "look" && !look);
  return strips.some((strip) => strip.on && strip.level && showsIt(strip)) ? scheduled : null;
}

export function showTransport(latest) {
  const { playback, recording, triggered_scene: scene } = latest;
  const song = playback ?? (scene ? null : scheduledSong(latest));
  $("#playback").hidden = !(song || scene);
  $("#next").hidden = !song || Boolean(song.following);
  $("#stop").hidden = !(playback || scene);
  if (scene) setText($("#playback span"), `The desk's trigger shows ${scene}`);
  $("#recording").hidden = !recording;
  if (song) {
    const byHand = song.following ? "Following the master in" : song.loop ? "Looping" : "Playing";
    const verb = playback ? byHand : "The schedule plays";
    const what = [song.playlist, song.sequence].filter(Boolean).join(", at ");
    setText($("#playback span"), `${verb} ${what}: ${clock(song.position_s)} of ${clock(song.seconds)}`);
  }
  if (recording) {
    const warning = hasConsole(latest) ? "" : ". No console is sending";
    setText($("#recording span"), `Recording ${recording.sequence}: ${clock(recording.seconds)}${warning}`);
  }
}

function musicLine({ music, missing_music: missing }) {
  if (missing) return element("p", { className: "warn" }, `Its music, ${missing}, is missing.`);
  return note(music ? `Music: ${music}` : "No music");
}

function card(sequence) {
  const { name, seconds, channels, bytes, error, isIdle, used_by: users } = sequence;
  const action = (text, run, className) => button(text, once(run), className);
  const remove = async () => {
    if (await choose(`Delete ${name}?`, ["This cannot be undone."], { "Delete it": true }))
      await save(sequencePath(name), { method: "DELETE" });
  };
  const facts = error
    ? element("p", { className: "error" }, error)
    : note(`${clock(seconds)} · ${channels} channels · ${sizeOf(bytes)}`);
  const keeping = element(
    "div",
    { className: "row actions minor" },
    !error && !isIdle && action("Use when idle", () => setIdle(name)),
    action("Download", () => download(sequencePath(name), `${stemOf(name)}.fseq`)),
    action("Delete", remove, "danger"),
  );
  const about = element(
    "div",
    {},
    element("h3", {}, name),
    facts,
    !error && musicLine(sequence),
    usedBy(users),
  );
  return element(
    "article",
    { className: "panel", "aria-label": name },
    element("div", { className: "line" }, about, !error && row(...playButtons({ sequence: name }))),
    keeping,
  );
}

async function setIdle(sequence) {
  const reply = await save("config/settings", { method: "PATCH", body: { idle: { sequence } } });
  if (reply) await tellSaved(reply);
}

$("#record").onclick = () => {
  const fields = new Fields([{ key: "sequence", label: "Name", wide: true }], {});
  const start = async () => Boolean(await save("recording", { method: "PUT", body: fields.changes(true) }));
  const warning =
    !hasConsole(state.status) &&
    element(
      "p",
      { className: "warn" },
      "No console is sending. Until one does, this records what the strips show now.",
    );
  const content = [fields.grid(), warning, note("It runs until you stop it, or for two hours.")];
  openForm("Record the console", fields, content, start, { verb: "Start", prefix: /^$/ });
};
$("#keep-look").onclick = once(async () =>
  tellSaved(await call("config/idle-look", { method: "POST" }), "This is now the idle look."),
);
$("#no-idle").onclick = once(() => setIdle(null));
$("#next").onclick = once(() => call("playback/next", { method: "POST" }));
$("#stop").onclick = once(() => call("playback", { method: "DELETE" }));
$("#recording button").onclick = once(async () => {
  const { sequence, seconds } = await (await call("recording", { method: "DELETE" })).json();
  toast(`Recorded ${sequence}, of ${clock(seconds)}.`);
});
