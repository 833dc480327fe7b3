// The schedule on the Play tab: its entries, what it shows now, the next week, and the form of an entry.
import { call } from "./api.js";
import { showCards, someOf, tool } from "./cards.js";
import { $, attempt, button, clock, element, note, setText, whenChanged } from "./dom.js";
import { itemEditor, findItem, isSame, once, settingsFields } from "./editing.js";
import { state } from "./live.js";
import { playableSequences } from "./playlists.js";
import { configNow, saveItem } from "./saving.js";

const A_LOOK = "/look"; // no sequence's name has a slash
const A_SCENE = "/scene";
const FIRST = { from: "sunset", until: "22:00" };
const FIRST_COLOR = "#ffb060";
// What can hide the schedule on a strip: its description, and the button and request that end it.
const COVERS = {
  blackout: ["The master has blacked out"],
  test_pattern: ["A test pattern is on", "Release the test", "test"],
  playback: ["Playback is on", "Stop playback", "playback"],
  console: ["A console drives"],
  look: ["A look is on", "Clear the looks", "look"],
  off: ["Someone has switched off", "Switch all on", "level"],
};
const nowLine = element("p");
const covers = element("div", { className: "stack" });
$("#week h3").before(
  element("div", { id: "schedule-now", className: "stack" }, element("h3", {}, "Now"), nowLine, covers),
);

export function showSchedule(status) {
  const { schedule } = status;
  const entries = schedule?.entries.map((entry, n) => ({ entry, dates: schedule.dates[n], isFirst: !n }));
  const whenEmpty = "Add a time, such as from sunset until 22:00, and the lights run by themselves.";
  showCards($("#entries"), entries ?? [], card, whenEmpty);
  $("#week").hidden = !schedule;
  if (!schedule) return;
  showNow(status);
  showWeek(schedule.timezone, schedule.changes);
}

const layerOf = ({ showing, on, level }) => (showing === "schedule" && !(on && level) ? "off" : showing);

function showNow({ schedule, scheduled, strips }) {
  const found = Object.keys(COVERS).flatMap((layer) => {
    const names = strips.filter((strip) => layerOf(strip) === layer).map((strip) => strip.name);
    const where = names.length > 1 && names.length === strips.length ? "every strip" : someOf(names);
    return names.length ? [{ layer, where, isDue: Boolean(schedule.showing) }] : [];
  });
  const isSeen = strips.some((strip) => layerOf(strip) === "schedule");
  const song = scheduled?.playlist ? `, at ${scheduled.sequence}` : "";
  const place = scheduled ? `${song}: ${clock(scheduled.position_s)} of ${clock(scheduled.seconds)}` : "";
  const verb = found.length && !isSeen ? "Due, but covered:" : "Showing";
  setText(nowLine, schedule.showing ? `${verb} ${schedule.showing}${place}.` : "Nothing is scheduled now.");
  showCards(covers, found, cover);
  covers.hidden = !found.length;
}

function cover({ layer, where, isDue }) {
  const [words, mend, path] = COVERS[layer];
  return element(
    "p",
    { className: "line warn" },
    element("span", {}, `${words} ${where}.`),
    isDue && mend && button(mend, () => attempt(() => call(path, { method: "DELETE" }))),
  );
}

const showWeek = whenChanged((timezone, changes) => {
  setText($("#week > h3"), changes.length ? `Coming up, in ${timezone}` : "No start or stop is coming up");
  const days = new Map();
  for (const { day, time, starts } of changes)
    days.set(day, [...(days.get(day) ?? []), `${time} ${starts ?? "off"}`]);
  $("#week ol").replaceChildren(
    ...[...days].map(([day, lines]) =>
      element("li", {}, element("span", {}, day), element("span", {}, lines.join(", "))),
    ),
  );
});

const lookInWords = ({ kelvin, color, effect }) => `${kelvin ? `${kelvin} K` : color}, ${effect}`;

function swatch(color) {
  const dot = element("span", { className: "dot" });
  dot.style.background = color.slice(0, 7);
  return dot;
}

function card({ entry, dates, isFirst }) {
  const { play, look, scene, from, until, days, finish } = entry;
  const title = play ?? scene ?? lookInWords(look);
  const label = `Scheduled ${title}`;
  const isIt = ({ checked }) => isSame(checked, entry);
  // Where two overlap, the higher one wins.
  const raise = async () =>
    saveItem("schedule", findItem(await configNow(), "schedule", isIt, label), {}, { first: true });
  const when = [
    `${from} to ${until}`,
    days.length < 7 ? days.join(", ") : "every day",
    dates,
    finish && "the last song finishes",
  ];
  return element(
    "article",
    { className: "panel line", "aria-label": label },
    element(
      "div",
      {},
      element("h3", {}, look && !look.kelvin && swatch(look.color), title),
      note(when.filter(Boolean).join(" · ")),
    ),
    !isFirst && tool("↑", `Put ${title} first`, once(raise)),
    button("Edit", itemEditor("schedule", isIt, label, form)),
  );
}

// `checked` is the entry as the bridge validated it, with any colour name turned into hex.
function specs(checked, config) {
  const isLook = (values) => values.play === A_LOOK;
  const needsTheSun = (values) => /sun/i.test(values.from + values.until);
  const times = ["sunset", "sunset-0:30", "sunset+0:30", "sunrise", "17:00", "22:00"];
  const names = new Set([...state.library.playlists.map(({ name }) => name), ...playableSequences()]);
  const options = [...[...names].map((name) => [name]), [A_LOOK, "A colour or an effect"]];
  if (config.scenes.length) options.push([A_SCENE, "A scene"]);
  const degrees = (key, label, hint) => ({
    key: `location.${key}`,
    label,
    hint,
    wide: true,
    when: needsTheSun,
    initial: config.settings.location?.[key],
  });
  const choice = { kind: "choice", always: true, wide: true };
  return [
    {
      ...choice,
      key: "play",
      label: "Shows",
      options,
      initial: checked?.scene ? A_SCENE : checked?.look && A_LOOK,
    },
    {
      ...choice,
      key: "scene",
      label: "Scene",
      options: config.scenes.map(({ id }) => [id]),
      when: (values) => values.play === A_SCENE,
    },
    { key: "look.kelvin", label: "White, in kelvin", kind: "whole", hint: "none: a colour", when: isLook },
    {
      key: "look.color",
      label: "Colour",
      kind: "color",
      when: (values) => isLook(values) && !values["look.kelvin"],
      initial: checked?.look?.color.slice(0, 7) ?? FIRST_COLOR,
    },
    {
      key: "look.effect",
      label: "Effect",
      kind: "choice",
      options: state.choices.effects.map(({ name }) => [name]),
      when: isLook,
    },
    { key: "look.level", label: "Level, %", kind: "number", scale: 0.01, most: 100, when: isLook },
    { key: "from", label: "From", hint: "00:00", suggestions: times },
    { key: "until", label: "Until", hint: "24:00", suggestions: times },
    { key: "days", label: "Days", kind: "list", hint: "every day", suggestions: ["fri, sat", "mon-fri"] },
    { key: "dates", label: "Dates", hint: "all year", suggestions: ["Dec 1..Jan 6"] },
    { key: "fade_s", label: "Fade, in seconds", kind: "number", hint: "none" },
    {
      key: "finish",
      label: "Let the last song finish",
      kind: "flag",
      when: (values) => ![A_LOOK, A_SCENE].includes(values.play),
    },
    degrees("latitude", "Latitude", "51.5; south is minus"),
    degrees("longitude", "Longitude", "-0.1; west is minus"),
    { key: "timezone", label: "Time zone", hint: "the bridge's own", wide: true },
  ];
}

function form(item, config) {
  const { timezone } = config.settings;
  const takesOurZone = !timezone && !config.schedule.length;
  const zone = takesOurZone ? Intl.DateTimeFormat().resolvedOptions().timeZone : timezone;
  const shown = { ...(item?.settings ?? FIRST), timezone: zone };
  const fields = settingsFields(specs(item?.checked, config), shown);
  const needsTheSun = () => "location.latitude" in fields.values;
  const changes = () => {
    const { location: _, timezone: __, ...touched } = fields.changes(!item);
    const { play } = fields.values;
    if (play !== A_LOOK) touched.look = null;
    if ([A_LOOK, A_SCENE].includes(play)) touched.play = null;
    return touched;
  };
  const place = () => {
    const { location } = fields.changes();
    for (const key in location) location[key] &&= location[key].replace(",", ".");
    return location;
  };
  const also = () => ({
    location: needsTheSun() ? place() : undefined, // it stays, as others may need it
    timezone: fields.changes(takesOurZone).timezone,
  });
  const about = note("A map on your phone gives the latitude and the longitude. One decimal is enough.");
  fields.onchange = () => (about.hidden = !needsTheSun());
  fields.onchange();
  return { fields, content: [fields.grid(), about], changes, also };
}

$("#add-time").onclick = itemEditor("schedule", null, "Add a time", form);
