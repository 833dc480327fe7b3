// The schedule on the Play tab: its entries, the next week, and the form of an entry.
import { getSettings } from "./api.js";
import { $, attempt, button, element, note, setText, whenChanged } from "./dom.js";
import { Fields } from "./fields.js";
import { effectNames } from "./look.js";
import { edit } from "./rig-settings.js";
import { save } from "./saving.js";

const A_LOOK = "/look"; // no sequence's name has a slash
const A_SCENE = "/scene";
const FIRST = { from: "sunset", until: "22:00" };
let names = []; // of what can be played
let scenes = [];
let checked = []; // the entries, as the bridge has read them

export const showSchedule = whenChanged((schedule, playable, sceneNames = []) => {
  names = playable;
  scenes = sceneNames;
  checked = schedule?.entries ?? [];
  $("#entries").replaceChildren(
    ...(schedule?.entries.map((entry, n) => card({ ...entry, dates: schedule.dates[n] }, n)) ?? [
      note("Add a time, such as from sunset until 22:00, and the lights run by themselves."),
    ]),
  );
  $("#week").hidden = !schedule;
  if (!schedule) return;
  setText($("#week h3"), `Coming up, in ${schedule.timezone}`);
  const days = new Map([["Now", [schedule.showing ?? "off"]]]);
  for (const { day, time, starts } of schedule.changes)
    days.set(day, [...(days.get(day) ?? []), `${time} ${starts ?? "off"}`]);
  $("#week ol").replaceChildren(
    ...[...days].map(([day, lines]) =>
      element("li", {}, element("span", {}, day), element("span", {}, lines.join(", "))),
    ),
  );
});

const lookInWords = ({ kelvin, color, effect }) => `${kelvin ? `${kelvin} K` : color}, ${effect}`;

function card({ play, look, scene, from, until, days, dates, finish }, index) {
  const title = play ?? scene ?? lookInWords(look);
  const when = [
    `${from} to ${until}`,
    days.length < 7 ? days.join(", ") : "every day",
    dates,
    finish && "the last song finishes",
  ];
  return element(
    "article",
    { className: "panel line", "aria-label": `Scheduled ${title}` },
    element("div", {}, element("h3", {}, title), note(when.filter(Boolean).join(" · "))),
    index
      ? element(
          "button",
          { type: "button", "aria-label": `Put ${title} first`, onclick: () => raise(index) },
          "↑",
        )
      : null,
    button("Edit", () => edit("Scheduled time", form(index))),
  );
}

// Where two overlap, the higher one wins.
const raise = (index) =>
  attempt(async () => {
    const { settings, etag } = await getSettings("settings");
    const schedule = [settings.schedule[index], ...settings.schedule.toSpliced(index, 1)];
    await save("config/settings", { method: "PATCH", body: { schedule }, etag });
  });

function specs(at, entry, color, settings) {
  const own = (key, more) => ({ key: `schedule.${at}.${key}`, name: key, ...more });
  const isLook = (values) => values.play === A_LOOK;
  const needsTheSun = (values) => /sun/i.test(values.from + values.until);
  const times = ["sunset", "sunset-0:30", "sunset+0:30", "sunrise", "17:00", "22:00"];
  const options = [...new Set(names)].map((name) => [name]).concat([[A_LOOK, "A colour or an effect"]]);
  if (scenes.length) options.push([A_SCENE, "A scene"]);
  return [
    own("play", {
      label: "Shows",
      kind: "choice",
      options,
      always: true,
      wide: true,
      initial: entry.scene ? A_SCENE : entry.look && A_LOOK,
    }),
    own("scene", {
      label: "Scene",
      kind: "choice",
      options: scenes.map((name) => [name]),
      always: true,
      wide: true,
      when: (values) => values.play === A_SCENE,
    }),
    own("look.kelvin", { label: "White, in kelvin", kind: "whole", hint: "none: a colour", when: isLook }),
    own("look.color", {
      label: "Colour",
      kind: "color",
      when: (values) => isLook(values) && !values["look.kelvin"],
      initial: color,
    }),
    own("look.effect", {
      label: "Effect",
      kind: "choice",
      options: effectNames().map((each) => [each]),
      when: isLook,
    }),
    own("from", { label: "From", hint: "00:00", suggestions: times, initial: entry.from }),
    own("until", { label: "Until", hint: "24:00", suggestions: times, initial: entry.until }),
    own("days", { label: "Days", kind: "list", hint: "every day", suggestions: ["fri, sat", "mon-fri"] }),
    own("dates", { label: "Dates", hint: "all year", suggestions: ["Dec 1..Jan 6"] }),
    own("fade_s", { label: "Fade, in seconds", kind: "number" }),
    own("finish", {
      label: "Let the last song finish",
      kind: "flag",
      when: (values) => ![A_LOOK, A_SCENE].includes(values.play),
    }),
    { key: "location.latitude", label: "Latitude", hint: "51.5; south is minus", when: needsTheSun },
    { key: "location.longitude", label: "Longitude", hint: "-0.1; west is minus", when: needsTheSun },
    {
      key: "timezone",
      label: "Time zone",
      hint: "the bridge's own",
      wide: true,
      initial:
        settings.timezone ||
        (settings.schedule ? undefined : Intl.DateTimeFormat().resolvedOptions().timeZone),
    },
  ];
}

const filled = (section) => Object.fromEntries(Object.entries(section).filter(([, value]) => value !== null));

// With no index, of a new one.
const form = (index) => (settings) => {
  const entries = settings.schedule || [];
  const at = index ?? entries.length;
  const color = checked[at]?.look?.color.slice(0, 7) ?? "#ffb060"; // the config may have a name
  const fields = new Fields(specs(at, entries[at] ?? FIRST, color, settings), settings);
  const changes = () => {
    const { schedule, location, timezone } = fields.changes(true);
    const { play, look, scene, ...times } = schedule[at];
    const before = entries[at]?.look;
    if (before && look?.color === color) look.color = before.color ?? null; // so a name or a white stays
    let shown = { play };
    if (play === A_SCENE) shown = { scene };
    if (play === A_LOOK) shown = { look: filled({ ...before, ...look }) };
    const place = location && Object.values(location).some(Boolean) && { location }; // others may need it
    return { schedule: entries.toSpliced(at, 1, filled({ ...shown, ...times })), timezone, ...place };
  };
  const removal = entries[at] && { schedule: entries.length > 1 ? entries.toSpliced(at, 1) : null };
  return [
    fields,
    [fields.grid(), note("A map on your phone gives the latitude and the longitude. One decimal is enough.")],
    changes,
    removal,
  ];
};

$("#add-time").onclick = () => edit("Add a time", form());
