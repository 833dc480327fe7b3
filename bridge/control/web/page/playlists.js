// The playlists on the Play tab, and the form of one.
import { call } from "./api.js";
import { choose } from "./dialog.js";
import { $, attempt, button, element, note, row, toast, whenChanged } from "./dom.js";
import { Fields } from "./fields.js";
import { edit } from "./rig-settings.js";

const MOST_NAMED = 6;
let sequences = []; // their names
let hasSchedule = false;

export const noteSchedule = (schedule) => (hasSchedule = Boolean(schedule));

// Returns how to loop, or undefined if the user thought better of it.
const askHowLong = () =>
  choose(
    "Loop for how long?",
    ["A loop covers the schedule. It can end when the schedule next starts or stops."],
    {
      "Until the schedule changes": { loop: true, until_schedule: true },
      "Until I stop it": { loop: true },
    },
  );

// `what` names a sequence or a playlist, as the route takes it.
export function playButtons(what) {
  const play = (loop) => () =>
    attempt(async () => {
      const manner = loop && hasSchedule ? await askHowLong() : { loop };
      if (!manner) return;
      const body = { ...what, ...manner };
      const { strips } = await (await call("playback", { method: "PUT", body })).json();
      if (!strips.length) toast("It has no strip's channels.");
    });
  return [button("Play", play(false)), button("Loop", play(true))];
}

export const showPlaylists = whenChanged((playlists, names) => {
  sequences = names;
  $("#playlists").replaceChildren(
    ...(playlists.length ? playlists.map(card) : [note("A playlist plays sequences one after another.")]),
  );
});

function card({ name, sequences, shuffle, missing }, index) {
  const more = sequences.length > MOST_NAMED ? ` and ${sequences.length - MOST_NAMED} more` : "";
  return element(
    "article",
    { className: "panel", "aria-label": `Playlist ${name}` },
    element("h3", {}, name),
    note(`${shuffle ? "Shuffled: " : ""}${sequences.slice(0, MOST_NAMED).join(", ")}${more}`),
    missing.length
      ? element("p", { className: "error" }, `Not here, so skipped: ${missing.join(", ")}`)
      : null,
    row(
      ...playButtons({ playlist: name }),
      button("Edit", () => edit(`Playlist ${name}`, form(index))),
    ),
  );
}

// The list of a playlist's sequences. It changes `chosen` in place.
function orderOf(chosen) {
  const list = element("ol", { className: "order" });
  const change = (action) => () => {
    action();
    list.replaceChildren(...chosen.map(line));
  };
  const tool = (text, label, action, disabled = false) =>
    element("button", { type: "button", "aria-label": label, onclick: change(action), disabled }, text);
  const line = (name, n) =>
    element(
      "li",
      { className: "line" },
      element("span", {}, `${n + 1}. ${name}`),
      tool("↑", `Move ${name} up`, () => chosen.splice(n - 1, 2, name, chosen[n - 1]), !n),
      tool("✕", `Take ${name} out`, () => chosen.splice(n, 1)),
    );
  const adder = element(
    "select",
    {},
    new Option("Choose…", ""),
    ...sequences.map((name) => new Option(name, name)),
  );
  adder.onchange = change(() => {
    chosen.push(adder.value);
    adder.value = "";
  });
  change(() => {})();
  return [list, element("label", {}, "Add a sequence", adder)];
}

// With no index, of a new one. That starts with all the sequences, as taking out is quicker than adding.
const form = (index) => (settings) => {
  const playlists = settings.playlists || [];
  const at = index ?? playlists.length;
  const before = playlists[at];
  const chosen = [...(before?.sequences ?? sequences)];
  const fields = new Fields(
    [
      { key: `playlists.${at}.name`, name: "name", label: "Name", wide: true },
      { key: `playlists.${at}.shuffle`, name: "shuffle", label: "Shuffle", kind: "flag" },
    ],
    settings,
  );
  const changes = () => {
    const { name, shuffle } = fields.values;
    if (!chosen.length) throw new Error("Add a sequence. If there is none to choose, upload one first.");
    return {
      playlists: playlists.toSpliced(at, 1, { name, sequences: chosen, ...(shuffle && { shuffle }) }),
    };
  };
  const removal = before && { playlists: playlists.length > 1 ? playlists.toSpliced(at, 1) : null };
  return [fields, [fields.grid(), ...orderOf(chosen)], changes, removal];
};

$("#add-playlist").onclick = () => edit("New playlist", form());
