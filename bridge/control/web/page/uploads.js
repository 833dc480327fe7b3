// Uploads sequences and music, but not the files that the bridge has already.
import { get, upload } from "./api.js";
import { choose } from "./dialog.js";
import { $, setText } from "./dom.js";
import { state } from "./live.js";
import { configNow } from "./saving.js";

const CHUNK = 1 << 22;
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

export const stemOf = (name) => name.replace(/\.fseq$/i, "");
export const sequencePath = (name) => `sequences/${encodeURIComponent(name)}`;
export const musicPath = (name) => `music/${encodeURIComponent(name)}`;
const isMusic = (file) => state.choices.music.suffixes.some((each) => file.name.toLowerCase().endsWith(each));
const pathOf = (file) => (isMusic(file) ? musicPath : sequencePath)(file.name);

// Computes a file's CRC-32, because a page on plain HTTP has no crypto.subtle.
async function crc32(file) {
  let crc = -1;
  for (let at = 0; at < file.size; at += CHUNK) {
    const bytes = new Uint8Array(await file.slice(at, at + CHUNK).arrayBuffer());
    for (let n = 0; n < bytes.length; n++) crc = CRC_TABLE[(crc ^ bytes[n]) & 0xff] ^ (crc >>> 8);
  }
  return ~crc >>> 0;
}

function showProgress(text, value, max) {
  $("#uploading").hidden = false;
  setText($("#uploading span"), text);
  Object.assign($("#uploading progress"), { max, value });
}

// Sorts the files into those that the bridge has as they are, and those that would replace one of its own.
async function compare(files) {
  await configNow();
  const { sequences, music } = state.library;
  const same = [];
  const changed = [];
  for (const [n, file] of files.entries()) {
    const isIt = ({ name }) => stemOf(name).normalize() === stemOf(file.name).normalize();
    const kept = (isMusic(file) ? music : sequences).find(isIt);
    if (!kept) continue;
    showProgress(`Comparing ${file.name}`, n, files.length);
    const isSame =
      kept.bytes === file.size && (await get(`${pathOf(file)}?checksum`)).crc32 === (await crc32(file));
    (isSame ? same : changed).push(file);
  }
  $("#uploading").hidden = true;
  return { same, changed };
}

// Asks before replacing files, and returns the files to send.
async function agreed(files, changed) {
  if (!changed.length) return files;
  if (files.length === 1) {
    const lines = ["Another file of that name is here already."];
    return (await choose(`Replace ${files[0].name}?`, lines, { Replace: files })) ?? [];
  }
  const names = changed.map((file) => file.name).join(", ");
  const choices = { Replace: files, "Keep the old": files.filter((file) => !changed.includes(file)) };
  return (await choose("Some are here already", [names], choices)) ?? [];
}

// Uploads a file, and returns whether it was stored. Another page may have taken its name meanwhile.
async function send(file, mayReplace, onProgress) {
  const { most_bytes: most, too_large: tooLarge } = state.choices.music;
  if (isMusic(file) && file.size > most) throw new Error(tooLarge);
  onProgress(0);
  try {
    return Boolean(await upload(pathOf(file) + (mayReplace ? "" : "?ask"), file, onProgress));
  } catch (error) {
    if (error.about !== "replaces") throw error;
    return (await agreed([file], [file])).length > 0 && send(file, true, onProgress);
  }
}

// Returns the files that were stored. One that is refused does not stop the others.
async function sendAll(files, replacing) {
  const total = files.reduce((sum, file) => sum + file.size, 0) || 1;
  const errors = [];
  const kept = [];
  let sent = 0;
  for (const [n, file] of files.entries()) {
    const which = files.length > 1 ? `${file.name}, ${n + 1} of ${files.length}` : file.name;
    const onProgress = (share) => {
      const text = share < 1 ? `Sending ${which}: ${Math.round(100 * share)} %` : `Checking ${which}`;
      showProgress(text, sent + share * file.size, total);
    };
    try {
      if (await send(file, replacing.includes(file), onProgress)) kept.push(file);
    } catch (error) {
      const isNamed = error.message.startsWith("'");
      errors.push(`${isNamed ? "" : `'${file.name}': `}${error.message.replace(/\.?$/, ".")}`);
      setText($("#upload-error"), errors.join("\n"));
      if (error.status === 401) break;
    }
    sent += file.size;
  }
  return kept;
}

// Uploads the files, and returns the message to show afterwards.
async function uploadAll(files) {
  const { same, changed } = await compare(files);
  const others = files.filter((file) => !same.includes(file));
  const kept = await sendAll(await agreed(others, changed), changed);
  const isSilent = [...same, ...kept].some(isMusic) && !state.status.audio;
  const verb = same.length === 1 ? "was" : "were";
  return [
    kept.length && `Uploaded ${kept.length > 1 ? `${kept.length} files` : kept[0].name}.`,
    same.length && `${same.length} of ${files.length} ${verb} the same on the bridge, and not sent.`,
    isSilent && "Sound is off, so the music will not be heard. Turn it on in Sound settings, below.",
  ];
}

$("#upload").onclick = () => $("#upload-file").click();
$("#upload-file").onchange = async ({ target }) => {
  const files = [...target.files];
  target.value = "";
  $("#upload").disabled = true;
  setText($("#upload-error"), "");
  setText($("#upload-note"), "");
  try {
    setText($("#upload-note"), (await uploadAll(files)).filter(Boolean).join(" "));
  } catch (error) {
    setText($("#upload-error"), error.message);
  }
  $("#uploading").hidden = true;
  $("#upload").disabled = false;
};
