// The playlists on the Play tab, and the form of one.
import { call } from "./api.js";
import { showCards, someOf, tool, usedBy } from "./cards.js";
import { choose } from "./dialog.js";
import { $, attempt, button, element, note, row, toast } from "./dom.js";
import { itemEditor, isSame } from "./editing.js";
import { Fields } from "./fields.js";
import { state } from "./live.js";

export const playableSequences = () =>
  state.library.sequences.filter((each) => !each.error).map((each) => each.name);

// Asks how long to loop. Returns undefined if the user cancels.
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
      const manner = loop && state.status?.schedule ? await askHowLong() : { loop };
      if (!manner) return;
      const body = { ...what, ...manner };
      const { strips } = await (await call("playback", { method: "PUT", body })).json();
      if (!strips.length) toast(`${what.playlist ?? what.sequence} has no channels for any strip here.`);
    });
  return [button("Play", play(false)), button("Loop", play(true))];
}

export const showPlaylists = (playlists) =>
  showCards($("#playlists"), playlists, card, "A playlist plays sequences one after another.");

function card({ name, sequences, shuffle, missing, used_by: users }) {
  const edit = itemEditor("playlists", ({ id }) => id === name, `Playlist ${name}`, form);
  return element(
    "article",
    { className: "panel", "aria-label": `Playlist ${name}` },
    element("h3", {}, name),
    note(`${shuffle ? "Shuffled: " : ""}${someOf(sequences)}`),
    usedBy(users),
    missing.length > 0 && element("p", { className: "error" }, `Not here, so skipped: ${someOf(missing)}`),
    row(...playButtons({ playlist: name }), button("Edit", edit)),
  );
}

const chosenIn = (fields) => JSON.parse(fields.values.order);

// The list of a playlist's sequences. They are kept in the field `order`, so the form's draft has them too.
function orderOf(fields) {
  const keep = (chosen) => fields.set("order", JSON.stringify(chosen));
  const list = element("ol", { className: "order" });
  const adder = element(
    "select",
    {},
    new Option("Choose…", ""),
    ...playableSequences().map((name) => new Option(name, name)),
  );
  const draw = () => list.replaceChildren(...chosenIn(fields).map(line));

  // Moves a sequence, or with no `to` removes it. The focus follows it, or goes to its successor.
  const move = (from, to) => (event) => {
    const column = [...event.target.parentNode.children].indexOf(event.target);
    const chosen = chosenIn(fields);
    const [name] = chosen.splice(from, 1);
    if (to !== undefined) chosen.splice(to, 0, name);
    keep(chosen);
    ((list.children[to ?? from] ?? list.lastChild)?.children[column] ?? adder).focus();
  };
  const line = (name, n, chosen) =>
    element(
      "li",
      { className: "line" },
      element("span", {}, `${n + 1}. ${name}`),
      tool("↑", `Move ${name} up`, move(n, n - 1), n === 0),
      tool("↓", `Move ${name} down`, move(n, n + 1), n === chosen.length - 1),
      tool("✕", `Take ${name} out`, move(n)),
    );
  adder.onchange = () => {
    if (adder.value) keep([...chosenIn(fields), adder.value]);
    adder.value = "";
  };
  fields.onchange = (name) => name === "order" && draw();
  draw();
  return [list, element("label", {}, "Add a sequence", adder)];
}

// A new playlist starts with all the sequences, as removing is quicker than adding.
function form(item) {
  const before = item?.settings.sequences;
  const specs = [
    { key: "name", label: "Name", wide: true },
    { key: "shuffle", label: "Shuffle", kind: "flag" },
    { name: "order", group: "unseen", initial: JSON.stringify(before ?? playableSequences()) },
  ];
  const fields = new Fields(specs, item?.settings ?? {});
  const changes = () => {
    const chosen = chosenIn(fields);
    if (!chosen.length)
      throw new Error("A playlist needs a sequence. If there is none to choose, upload one first.");
    return { ...fields.changes(!item), ...(!isSame(chosen, before) && { sequences: chosen }) };
  };
  return { fields, content: [fields.grid(), ...orderOf(fields)], changes };
}

$("#add-playlist").onclick = itemEditor("playlists", null, "New playlist", form);
