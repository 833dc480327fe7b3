// The cards of the Lights screen: one for each zone and strip, and one for them all.
import { stripPath, zonePath } from "./api.js";
import { arrange, button, element, note, setText } from "./dom.js";
import { Level } from "./level.js";
import { state } from "./live.js";
import { capitalised, openLook, shapeOf, tintOf, whatHides } from "./look.js";
import { addLightPreview, removePreview } from "./preview.js";
import { Sender, TAP_FADE_S } from "./sender.js";
import { colorName } from "./wheel.js";

// Reasons for darkness that the card shows anyway, or that come and go with each frame of a show.
const PLAIN = ["switched_off", "look", "sequence", "test_pattern", "master", "no_source", "scheduled"];
const MOST_NAMED = 2;

const listed = (names) =>
  names.length > MOST_NAMED ? `${names[0]} and ${names.length - 1} others` : names.join(" and ");

// True if the light has nothing to show. A console's held last frame counts as something.
export const isEmpty = (light, strips) =>
  light.showing === "loss" && strips.every((strip) => strip.dark || strip.showing !== "loss");

function lookInWords({ effect, kelvin, color }) {
  if (effect !== "solid") return capitalised(effect);
  return kelvin ? `White, ${kelvin} K` : capitalised(colorName(color));
}

// `looksOn` names the strips and zones whose looks are on top somewhere in this light.
function showingInWords(light, strips, looksOn) {
  const { playback, triggered_scene: scene, schedule, idle } = state.status;
  if (isEmpty(light, strips)) return "Nothing is set";
  if (light.showing === "look" && !(light.look && looksOn.includes(light.name)))
    return looksOn.length ? `Follows ${listed(looksOn)}` : "A look";
  return {
    blackout: "Blacked out",
    test_pattern: "A test pattern",
    playback: `Playing ${playback?.sequence ?? scene ?? ""}`,
    console: "The console",
    look: light.look && lookInWords(light.look),
    schedule: `The schedule: ${schedule?.showing ?? "ending"}`,
    idle: `Playing ${idle}`,
    loss: "The console's last frame",
  }[light.showing];
}

// Returns why a light is dark or its look is hidden, and whether putting the look on top would fix it.
function trouble(light, strips, looksOn) {
  const { master } = state.status;
  const down = strips.find((strip) => !strip.output_up);
  if (down) return [`${light.parts ? `${down.name}: ` : ""}${down.dark?.text ?? "Its output is down."}`];
  if (light.showing === "blackout") return [master.blackout ? "Blackout is on." : "The master is at 0."];
  const [{ dark }] = strips;
  if (strips.every((strip) => strip.dark) && !PLAIN.includes(dark.kind)) return [dark.text];
  if (!light.look) return [""];
  if (light.showing !== "look" && whatHides(light))
    return [`${whatHides(light)} hides its look, which returns afterwards.`];
  const others = looksOn.filter((name) => name !== light.name);
  if (!others.length) return [""];
  const how = others.length < looksOn.length ? "partly hidden" : "hidden";
  return [`Its look is ${how} by that of ${listed(others)}.`, true];
}

export class Card {
  // With no `place`, the card is for all the strips. `edit` opens a zone's form.
  constructor(name, place, edit) {
    this.level = new Level(name, place);
    this.about = note("");
    this.picture = element("div", { className: "picture", hidden: !place });
    this.trouble = element("span");
    const onTop = () => new Sender().send(`${place}/look`, { fade_s: TAP_FADE_S });
    this.mend = button("Show it", onTop);
    this.notice = element("p", { className: "line notice", hidden: true }, this.trouble, this.mend);
    const pick = () => openLook([this.light], place);
    this.picture.onclick = pick;
    this.level.toggle.className = "switch";
    const title = element("div", {}, element(place ? "h3" : "h2", {}, name), this.about);
    const colour = element("button", { type: "button", className: "hues", title: "Colour" }, "Colour");
    colour.onclick = pick;
    this.level.node.append(colour);
    this.node = element(
      place ? "article" : "section",
      { className: "panel light", "aria-label": name },
      element("div", { className: "line" }, title, edit && button("Edit", edit, "quiet"), this.level.toggle),
      this.picture,
      this.level.node,
      this.notice,
    );
  }

  // `strips` has the status of the light's strips, and `look` is a look that is on top in it.
  show(light, strips, looksOn, look) {
    this.light = light;
    this.node.style.setProperty("--tint", (light.showing === "look" && look && tintOf(look)) || "");
    const shape = shapeOf(light);
    if (shape) addLightPreview(this.picture, light.name, shape);
    const empty = isEmpty(light, strips);
    this.level.show({ ...light, isEmpty: empty, level: empty ? state.lights.first_look.level : light.level });
    setText(this.about, showingInWords(light, strips, looksOn));
    const [text, canMend] = trouble(light, strips, looksOn);
    setText(this.trouble, text);
    this.notice.toggleAttribute("hidden", !text);
    this.mend.toggleAttribute("hidden", !canMend);
  }

  remove() {
    removePreview(this.picture);
    this.node.remove();
  }
}

// Returns a function that keeps `list` filled with the cards of some strips or zones.
export function cardsIn(list, editZone) {
  const cards = new Map();
  return (lights) => {
    const strips = new Map(state.status.strips.map((strip) => [strip.name, strip]));
    const looksOn = new Map(state.lights.looks_on);
    const looks = new Map([...strips.values(), ...state.status.zones].map((each) => [each.name, each.look]));
    const names = new Set(lights.map((light) => light.name));
    for (const [name, card] of cards) {
      if (names.has(name)) continue;
      card.remove();
      cards.delete(name);
    }
    for (const light of lights) {
      const { name, parts } = light;
      if (!cards.has(name))
        cards.set(
          name,
          parts ? new Card(name, zonePath(name), () => editZone(name)) : new Card(name, stripPath(name)),
        );
      const own = parts?.map((part) => strips.get(part.strip)) ?? [light];
      const tops = looksOn.get(name) ?? [];
      cards.get(name).show(light, own, tops, looks.get(tops.includes(name) ? name : tops[0]));
    }
    arrange(
      list,
      [...names].map((name) => cards.get(name).node),
    );
  };
}
