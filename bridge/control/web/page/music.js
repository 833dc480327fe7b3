// The music files on the Play tab, and the form of the sound's settings.
import { call, get } from "./api.js";
import { showCards, sizeOf } from "./cards.js";
import { choose } from "./dialog.js";
import { $, button, element, note, row, setText } from "./dom.js";
import { editSettings, once, settingsFields } from "./editing.js";
import { musicPath } from "./uploads.js";

export function showMusic(files, sequences) {
  const users = new Map(files.map(({ name }) => [name, []]));
  for (const { name, music } of sequences) users.get(music)?.push(name);
  showCards(
    $("#music"),
    files.map((file) => ({ ...file, users: users.get(file.name) })),
    card,
  );
}

export function showSound({ audio }) {
  const playing = audio?.playing ? ` ${audio.playing} is playing.` : "";
  setText($("#sound-now"), audio ? `Sound is on.${playing}` : "Sound is off, so no music is played.");
}

function card({ name, bytes, users }) {
  const use = users.length ? `Plays with ${users.join(", ")}` : "No sequence plays with it";
  const remove = async () => {
    if (await choose(`Delete ${name}?`, [`${use}. This cannot be undone.`], { "Delete it": true }))
      await call(musicPath(name), { method: "DELETE" });
  };
  return element(
    "article",
    { className: "panel line", "aria-label": `Music ${name}` },
    element("div", {}, element("h3", {}, name), note(`${sizeOf(bytes)} · ${use}`)),
    button("Delete", once(remove), "danger"),
  );
}

// mpv gives one description to several of a card's outputs, so the name is shown too.
const optionOf = ({ name, description }) => [name, `${description} (${name})`];

function specs(devices, settings) {
  const when = (values) => values.on;
  const options = [
    ["auto", "The system's default"],
    ...devices.filter(({ name }) => name !== "auto").map(optionOf),
  ];
  return [
    { name: "on", label: "Play music", kind: "flag", initial: Boolean(settings.audio) },
    { key: "audio.device", label: "Output", kind: "choice", options, always: true, wide: true, when },
    { key: "audio.volume", label: "Volume, %", kind: "number", scale: 0.01, most: 100, when },
    { key: "audio.offset_ms", label: "Offset, ms", when },
  ];
}

// `failure` says why there is no list of devices.
const form = (devices, failure) => (settings) => {
  const fields = settingsFields(specs(devices, settings), settings);
  const chosen = (everything) => {
    const { audio } = fields.changes(everything);
    if (/^[+-]?\d+$/.test(audio?.offset_ms)) audio.offset_ms = Number(audio.offset_ms);
    return audio;
  };
  const outcome = element("p", { className: "about", role: "status" });
  const play = async () => {
    const { device, volume } = chosen(true);
    await call("sound/test", {
      method: "POST",
      body: { device, volume: volume ?? undefined },
      renews: false,
    });
  };
  const test = button("Play a test sound", async () => {
    test.disabled = true;
    setText(outcome, "");
    const heard = () =>
      setText(outcome, "Three notes were played. If you heard none, choose another output.");
    const failed = (error) => {
      if (error.status !== 409) throw error;
      setText(fields.error, error.message); // as it is, since it may end in a command
    };
    await fields.attempt(() => play().then(heard, failed));
    test.disabled = false;
  });
  const about = note("If the lights are ahead of the sound, as with a television, raise the offset.");
  const whileOn = element("div", { className: "stack" }, about, row(test), outcome);
  fields.onchange = () => (whileOn.hidden = !fields.values.on);
  fields.onchange();
  setText(fields.error, failure);
  const device = settings.audio?.device ? {} : { device: "auto" }; // an empty section would mean no sound
  const changes = () => ({ audio: fields.values.on ? { ...device, ...chosen(false) } : null });
  return { fields, content: [fields.grid(), whileOn], changes };
};

$("#edit-sound").onclick = once(async () => {
  const { devices = [], failure = "" } = await get("sound/devices").catch((error) => {
    if (error.status !== 409) throw error;
    return { failure: error.message };
  });
  await editSettings("Sound settings", form(devices, failure));
});
