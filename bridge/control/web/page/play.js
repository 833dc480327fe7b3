// The Play tab, and the banner that says that a sequence is playing or being recorded.
import { call, download, get, upload } from "./api.js";
import { choose } from "./dialog.js";
import { $, attempt, button, clock, element, note, row, setText, whenChanged } from "./dom.js";
import { Fields } from "./fields.js";
import { playButtons, showPlaylists } from "./playlists.js";
import { showSchedule } from "./schedule.js";
import { save, tellSaved } from "./saving.js";
import { openForm } from "./settings.js";
import { showZones } from "./zones.js";

const stemOf = (name) => name.replace(/\.fseq$/i, "");
const pathOf = (name) => `sequences/${encodeURIComponent(name)}`;
let sequences = [];
let status = {};
let playlists = [];

export const openPlay = () =>
  attempt(async () => {
    ({ sequences, playlists } = await get("sequences"));
    draw();
  });

export function showPlay(latest) {
  if (status.recording && !latest.recording) openPlay();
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
  draw();
}

export function showTransport({ playback, recording, triggered_scene: scene }) {
  $("#playback").hidden = !(playback || scene);
  if (scene) setText($("#playback span"), `The desk's trigger shows ${scene}`);
  $("#recording").hidden = !recording;
  if (playback) {
    const verb = playback.following ? "Following the master in" : playback.loop ? "Looping" : "Playing";
    const what = [playback.playlist, playback.sequence].filter(Boolean).join(", at ");
    setText(
      $("#playback span"),
      `${verb} ${what}: ${clock(playback.position_s)} of ${clock(playback.seconds)}`,
    );
  }
  if (recording)
    setText($("#recording span"), `Recording ${recording.sequence}: ${clock(recording.seconds)}`);
}

const showSequences = whenChanged(() =>
  $("#sequences").replaceChildren(
    ...(sequences.length
      ? sequences.map(entry)
      : [note("There is none yet. Upload the .fseq files from xLights, or record the console.")]),
  ),
);

function draw() {
  const names = sequences.filter((each) => !each.error).map((each) => each.name);
  showSequences(sequences, status.idle);
  showPlaylists(playlists, names);
  showSchedule(status.schedule, [...playlists.map((each) => each.name), ...names], status.scenes);
}

function entry({ name, seconds, channels, bytes, error }) {
  const action = (text, run, className) => button(text, () => attempt(run), className);
  const remove = async () => {
    if (await choose(`Delete ${name}?`, ["This cannot be undone."], { "Delete it": true }))
      await save(pathOf(name), { method: "DELETE" });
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
    action("Download", () => download(pathOf(name), `${stemOf(name)}.fseq`)),
    action("Delete", remove, "danger"),
  );
  return element(
    "article",
    { className: "panel", "aria-label": name },
    element("h3", {}, name),
    facts,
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

// Those of the files that are to be sent.
async function agreed(files) {
  const known = files.filter((file) => isHere(file.name));
  if (files.length === 1) return (await mayReplace(files[0].name)) ? files : [];
  if (!known.length) return files;
  const choices = { Replace: files, "Keep the old": files.filter((file) => !known.includes(file)) };
  return (await choose("Some are here already", [known.map((file) => file.name).join(", ")], choices)) ?? [];
}

$("#upload").onclick = () => $("#upload-file").click();
$("#upload-file").onchange = async ({ target }) => {
  const files = await agreed([...target.files]);
  target.value = "";
  const [box, bar, errors] = [$("#uploading"), $("#uploading progress"), []];
  bar.max = files.reduce((sum, file) => sum + file.size, 0) || 1;
  $("#upload").disabled = true;
  setText($("#upload-error"), "");
  let sent = 0;
  for (const [n, file] of files.entries()) {
    const which = files.length > 1 ? `${file.name}, ${n + 1} of ${files.length}` : file.name;
    const onProgress = (share) => {
      bar.value = sent + share * file.size;
      setText(
        $("span", box),
        share < 1 ? `Sending ${which}: ${Math.round(100 * share)} %` : `Checking ${which}`,
      );
    };
    onProgress(0);
    box.hidden = false;
    const error = await upload(pathOf(file.name), file, onProgress).catch((error) => error);
    if (error) errors.push(error.message);
    setText($("#upload-error"), errors.join("\n"));
    if (error?.status === 401) break;
    sent += file.size;
  }
  box.hidden = true;
  $("#upload").disabled = false;
};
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
$("#playback button").onclick = () => attempt(() => call("playback", { method: "DELETE" }));
$("#recording button").onclick = () => attempt(() => call("recording", { method: "DELETE" }));
