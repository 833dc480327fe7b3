// The Play tab, and the banner that says that a sequence is playing or being recorded.
import { call, download } from "./api.js";
import { choose } from "./dialog.js";
import { $, attempt, button, clock, element, note, row, setText, whenChanged } from "./dom.js";
import { Fields } from "./fields.js";
import { state } from "./live.js";
import { showMusic, showSound } from "./music.js";
import { noteSchedule, playButtons, showPlaylists } from "./playlists.js";
import { showSchedule } from "./schedule.js";
import { save, tellSaved } from "./saving.js";
import { openForm } from "./settings.js";
import { sequencePath, stemOf } from "./uploads.js";
import { showZones } from "./zones.js";

let sequences = [];
let status = {};
let playlists = [];
let music = [];

export function showPlay(latest) {
  ({ sequences, playlists, music } = state.library);
  status = latest;
  setText(
    $("#idle-now"),
    status.idle
      ? `The idle sequence, “${status.idle}”, loops.`
      : "There is no idle sequence, so each strip does as its signal loss setting says.",
  );
  $("#no-idle").hidden = !status.idle;
  $("#record").disabled = Boolean(status.recording);
  showZones(status);
  showSound(status);
  noteSchedule(status.schedule);
  draw();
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
  if (recording)
    setText($("#recording span"), `Recording ${recording.sequence}: ${clock(recording.seconds)}`);
}

const showSequences = whenChanged(() =>
  $("#sequences").replaceChildren(
    ...(sequences.length
      ? sequences.map(entry)
      : [
          note(
            "There is none yet. Upload the .fseq files from xLights with their music, or record the console.",
          ),
        ]),
  ),
);

function draw() {
  const names = sequences.filter((each) => !each.error).map((each) => each.name);
  showSequences(sequences, status.idle);
  showPlaylists(playlists, names);
  showMusic(music, sequences);
  showSchedule(status.schedule, [...playlists.map((each) => each.name), ...names], status.scenes);
}

function musicLine({ music, missing_music: missing }) {
  if (missing) return element("p", { className: "warn" }, `Its music, ${missing}, is missing.`);
  return note(music ? `Music: ${music}` : "No music");
}

function entry(sequence) {
  const { name, seconds, channels, bytes, error } = sequence;
  const action = (text, run, className) => button(text, () => attempt(run), className);
  const remove = async () => {
    if (await choose(`Delete ${name}?`, ["This cannot be undone."], { "Delete it": true }))
      await save(sequencePath(name), { method: "DELETE" });
  };
  const isIdle = name === status.idle;
  const facts = error
    ? element("p", { className: "error" }, error)
    : note(
        `${clock(seconds)} · ${channels} channels · ${(bytes / 1e6).toFixed(1)} MB${isIdle ? " · the idle sequence" : ""}`,
      );
  const playing =
    !error &&
    row(...playButtons({ sequence: name }), !isIdle && action("Use when idle", () => setIdle(name)));
  const keeping = row(
    action("Download", () => download(sequencePath(name), `${stemOf(name)}.fseq`)),
    action("Delete", remove, "danger"),
  );
  return element(
    "article",
    { className: "panel", "aria-label": name },
    element("h3", {}, name),
    facts,
    !error && musicLine(sequence),
    playing,
    keeping,
  );
}

async function setIdle(sequence) {
  const reply = await save("config/settings", { method: "PATCH", body: { idle: { sequence } } });
  if (reply) await tellSaved(reply);
}

const isHere = (name) => sequences.some((each) => stemOf(each.name) === stemOf(name));
const mayReplace = async (name) =>
  !isHere(name) ||
  choose(`Replace ${name}?`, ["A sequence of that name is here already."], { Replace: true });

$("#record").onclick = () => {
  const fields = new Fields([{ key: "sequence", label: "Name", wide: true }], {});
  const start = async () => {
    const body = fields.changes(true);
    return (
      (await mayReplace(body.sequence ?? "")) && Boolean(await call("recording", { method: "PUT", body }))
    );
  };
  openForm(
    "Record the console",
    fields,
    [fields.grid(), note("It runs until you stop it, or for two hours.")],
    start,
    { verb: "Start", prefix: /^$/ },
  );
};
$("#keep-look").onclick = () =>
  attempt(async () =>
    tellSaved(await call("config/idle-look", { method: "POST" }), "This is now the idle look."),
  );
$("#no-idle").onclick = () => attempt(() => setIdle(null));
$("#next").onclick = () => attempt(() => call("playback/next", { method: "POST" }));
$("#stop").onclick = () => attempt(() => call("playback", { method: "DELETE" }));
$("#recording button").onclick = () => attempt(() => call("recording", { method: "DELETE" }));
