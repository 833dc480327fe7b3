// The Play tab, and the banner that says that a sequence is playing or being recorded.
import { call, download, get, upload } from "./api.js";
import { choose } from "./dialog.js";
import { $, attempt, button, element, note, row, setText, toast } from "./dom.js";
import { Fields } from "./fields.js";
import { save, tellSaved } from "./saving.js";
import { openForm } from "./settings.js";

const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
const stemOf = (name) => name.replace(/\.fseq$/i, "");
const pathOf = (name) => `sequences/${encodeURIComponent(name)}`;
let sequences = [];
let status = {};
let drawn = "";

export const openPlay = () =>
  attempt(async () => {
    ({ sequences } = await get("sequences"));
    draw();
  });

export function showPlay(latest) {
  if (status.recording && !latest.recording) openPlay();
  status = latest;
  setText(
    $("#idle-now"),
    status.idle
      ? `With no console, “${status.idle}” loops.`
      : "With no console, each strip does as its signal loss setting says.",
  );
  $("#no-idle").hidden = !status.idle;
  $("#record").disabled = Boolean(status.recording);
  draw();
}

export function showTransport({ playback, recording }) {
  $("#playback").hidden = !playback;
  $("#recording").hidden = !recording;
  if (playback)
    setText(
      $("#playback span"),
      `${playback.loop ? "Looping" : "Playing"} ${playback.sequence}: ${clock(playback.position_s)} of ${clock(playback.seconds)}`,
    );
  if (recording)
    setText($("#recording span"), `Recording ${recording.sequence}: ${clock(recording.seconds)}`);
}

function draw() {
  const next = JSON.stringify([sequences, status.idle]);
  if (next === drawn) return;
  drawn = next;
  $("#sequences").replaceChildren(
    ...(sequences.length
      ? sequences.map(entry)
      : [note("There is none yet. Upload an .fseq from xLights, or record the console.")]),
  );
}

function entry({ name, seconds, channels, bytes, error }) {
  const action = (text, run, className) => button(text, () => attempt(run), className);
  const play = (loop) => async () => {
    const { strips } = await (
      await call("playback", { method: "PUT", body: { sequence: name, loop } })
    ).json();
    if (!strips.length) toast("It has no strip's channels.");
  };
  const remove = async () => {
    if (await choose(`Delete ${name}?`, ["This cannot be undone."], { "Delete it": true }))
      await call(pathOf(name), { method: "DELETE" });
  };
  const isIdle = name === status.idle;
  const facts = error
    ? element("p", { className: "error" }, error)
    : note(
        `${clock(seconds)} · ${channels} channels · ${(bytes / 1e6).toFixed(1)} MB${isIdle ? " · the idle sequence" : ""}`,
      );
  const playing =
    !error &&
    row(
      action("Play", play(false)),
      action("Loop", play(true)),
      !isIdle && action("Use when idle", () => setIdle(name)),
    );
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

const mayReplace = async (name) =>
  !sequences.some((each) => stemOf(each.name) === stemOf(name)) ||
  choose(`Replace ${name}?`, ["A sequence of that name is here already."], { Replace: true });

$("#upload").onclick = () => $("#upload-file").click();
$("#upload-file").onchange = async ({ target }) => {
  const [file] = target.files;
  target.value = "";
  if (!file || !(await mayReplace(file.name))) return;
  const [box, bar] = [$("#uploading"), $("#uploading progress")];
  const onProgress = (share) => {
    bar.value = share;
    setText(
      $("span", box),
      share < 1 ? `Sending ${file.name}: ${Math.round(100 * share)} %` : `Checking ${file.name}`,
    );
  };
  onProgress(0);
  box.hidden = false;
  await attempt(() => upload(pathOf(file.name), file, onProgress), $("#upload-error"));
  box.hidden = true;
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
