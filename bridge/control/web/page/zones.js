// The zones and the scenes, on the Play tab.
import { call, zonePath } from "./api.js";
import { choose } from "./dialog.js";
import { $, attempt, button, element, note, setText, toast, whenChanged } from "./dom.js";
import { Fields } from "./fields.js";
import { Level } from "./level.js";
import { openLook } from "./look.js";
import { openForm } from "./settings.js";

const SHOWING = {
  blackout: "Blacked out",
  test_pattern: "A test pattern",
  playback: "Playback",
  console: "The console",
  look: "A look",
  schedule: "The schedule",
  idle: "The idle sequence",
  loss: "No source",
};
let cards = [];
let scenes = [];

class Card {
  constructor(name) {
    this.about = note("");
    this.level = new Level(name, zonePath(name));
    const head = element(
      "div",
      { className: "line" },
      element("div", {}, element("h3", {}, name), this.about),
      button("Colour", () => openLook([this.zone], zonePath(name))),
    );
    this.node = element(
      "article",
      { className: "panel", "aria-label": `Zone ${name}` },
      head,
      this.level.node,
    );
  }

  show(zone) {
    this.zone = zone;
    const size = zone.height > 1 ? `${zone.width} × ${zone.height}` : `${zone.width} px`;
    setText(this.about, `${size} · ${SHOWING[zone.showing]}`);
    this.level.show(zone);
  }
}

const makeCards = whenChanged((names) => {
  cards = names.map((name) => new Card(name));
  $("#zone-list").hidden = !cards.length;
  $("#zones").replaceChildren(...cards.map((card) => card.node));
});

const makeButtons = whenChanged((names) => {
  const buttons = names.map((name) => button(name, () => recall(name)));
  $("#scenes").replaceChildren(
    ...(names.length ? buttons : [note("Set some colours, and save them to recall with one tap.")]),
  );
});

export function showZones(status) {
  scenes = status.scenes;
  makeButtons(scenes);
  makeCards(status.zones.map((zone) => zone.name));
  for (const [n, zone] of status.zones.entries()) cards[n].show(zone);
}

const recall = (name) =>
  attempt(async () => {
    const { hint } = await (await call("scene", { method: "PUT", body: { name } })).json();
    toast(hint ?? `Recalled ${name}.`);
  });

const mayReplace = (name) =>
  !scenes.includes(name) ||
  choose(`Replace ${name}?`, ["A scene of that name is here already."], { Replace: true });

$("#save-scene").onclick = () => {
  const specs = [
    { key: "name", label: "Name" },
    { key: "fade_s", label: "Fade, in seconds", kind: "number" },
  ];
  const fields = new Fields(specs, {});
  const send = async () => {
    const body = fields.changes(true);
    return (await mayReplace(body.name)) && call("config/scenes", { method: "POST", body });
  };
  const about = note("It keeps the colours and the effects that are lit now, at their levels.");
  openForm("Save as a scene", fields, [fields.grid(), about], send, { prefix: /^$/ });
};
