// The scenes on the Lights screen: their buttons, and saving, renaming and removing one.
import { call } from "./api.js";
import { choose } from "./dialog.js";
import { $, arrange, button, element, note } from "./dom.js";
import { itemEditor } from "./editing.js";
import { Fields } from "./fields.js";
import { state } from "./live.js";
import { whatHides } from "./look.js";
import { Sender, TAP_FADE_S } from "./sender.js";
import { openForm } from "./settings.js";

const SPECS = [
  { key: "name", label: "Name" },
  { key: "fade_s", label: "Fade, in seconds", kind: "number" },
];
const sender = new Sender();
let tiles = new Map(); // by name

function makeTile(name) {
  const recall = () => {
    const own = state.lights.scenes.find((scene) => scene.name === name)?.fade_s;
    sender.send("scene", { name, fade_s: own ?? TAP_FADE_S });
  };
  const isIt = (item) => item.id === name;
  const edit = button("⋯", itemEditor("scenes", isIt, `Scene ${name}`, form), "quiet");
  edit.setAttribute("aria-label", `Edit ${name}`);
  return element("div", { className: "scene" }, button(name, recall), edit);
}

export function showScenes(scenes) {
  tiles = new Map(scenes.map(({ name }) => [name, tiles.get(name) ?? makeTile(name)]));
  const isSeen = state.status.strips.some((strip) => strip.showing === "look");
  for (const { name, colors, is_lit: isLit } of scenes) {
    const tile = tiles.get(name);
    tile.style.setProperty("--colors", [colors[0], ...colors].join());
    tile.firstChild.setAttribute("aria-pressed", isLit && isSeen);
  }
  arrange($("#scenes"), [...tiles.values()]);
  $("#no-scenes").hidden = scenes.length > 0;
}

function form(item) {
  const fields = new Fields(SPECS, item.settings);
  const about = note("To change its colours, set them, and save them as a scene of the same name.");
  return { fields, content: [fields.grid(), about] };
}

const mayReplace = (name) =>
  !state.status?.scenes.includes(name) ||
  choose(`Replace ${name}?`, ["A scene of that name is here already."], { Replace: true });

$("#save-scene").onclick = () => {
  const fields = new Fields(SPECS, {});
  const send = async () => {
    const body = fields.changes();
    return (await mayReplace(body.name)) && call("config/scenes", { method: "POST", body });
  };
  const above = state.status.strips.map(whatHides).find(Boolean);
  const about = above
    ? `${above} is showing. The scene keeps the colours and the effects under it.`
    : "It keeps the colours and the effects that are lit now, at their levels.";
  openForm("Save as a scene", fields, [fields.grid(), note(about)], send, { prefix: /^$/ });
};
