// Brings a rig from xLights, WLED or Falcon Player: the files, the controller, then each port's output.
import { call, get } from "./api.js";
import { $$, attempt, button, element, note } from "./dom.js";
import { Fields } from "./fields.js";
import { pinDrivers } from "./pins.js";
import { save } from "./saving.js";
import { openForm } from "./settings.js";

const MOST_WITHOUT_DPI = 3; // SPI and the two PWM channels

const KINDS = {
  xlights: ["xLights", "xlights_networks.xml", "xlights_rgbeffects.xml"],
  wled: ["WLED", "cfg.json", "ledmap.json or 2d-gaps.json, if it has one"],
  fpp: ["Falcon Player", "co-pixelStrings.json", "ci-universes.json, for sACN and Art-Net"],
};
const choice = (name, label, options) => ({ name, label, kind: "choice", options, wide: true });

async function chooseFiles() {
  const [{ chips }, { strips }] = [await get("board"), await get("status")];
  const records = ((await get("config/settings")).imported ?? []).filter(
    ({ origin }) => origin === "xLights",
  );
  const own = strips.filter((strip) => !strip.sample);
  const fields = new Fields([
    choice(
      "kind",
      "From",
      Object.entries(KINDS).map(([kind, [title]]) => [kind, title]),
    ),
    {
      name: "feed",
      label: "Send sequences on to the show's other controllers",
      kind: "flag",
      group: "more",
      on: records.some((record) => record.strips?.some((strip) => strip.is_fed)),
      when: ({ kind }) => kind === "xlights",
    },
    {
      ...choice("chip", "Chip", [["", "As the files say"], ...chips.map(({ name }) => [name])]),
      group: "more",
    },
    {
      name: "keep",
      label: "Keep the strips that did not come from these files",
      kind: "flag",
      group: "more",
      on: true,
      when: () => own.length,
    },
  ]);
  const inputs = ["main", "second"].map((name) => element("input", { type: "file", name }));
  const labels = inputs.map((input) => element("label", {}, element("span"), input));
  fields.onchange = () => {
    for (const [n, label] of labels.entries())
      label.firstChild.textContent = KINDS[fields.values.kind][n + 1];
    inputs[0].required = true;
    inputs[1].required = fields.values.kind === "xlights";
  };
  fields.onchange();
  const next = () => {
    const body = new FormData();
    for (const input of inputs) if (input.files.length) body.append(input.name, input.files[0]);
    return read({ ...fields.values, body, last: records.at(-1)?.controller }, "");
  };
  openForm("Import a rig", fields, [fields.grid(), ...labels, fields.grid("more")], next, { verb: "Next" });
}

// Reads the files, opens the next form, and returns true.
async function read(job, controller) {
  const query = new URLSearchParams({ chip: job.chip, controller });
  if (job.feed) query.set("feed", "");
  if (!job.keep) query.set("replace", "");
  const path = `import/${job.kind}?${query}`;
  const reply = await call(path, { method: "POST", body: job.body, quiet: true, patience: 180000 }).catch(
    (error) => {
      throw new Error(error.message); // its keys are the file's, and the message has them
    },
  );
  const found = await reply.json();
  if (found.controllers) {
    const fields = new Fields([
      choice("controller", "This bridge takes the place of", Object.entries(found.controllers)),
    ]);
    if (Object.hasOwn(found.controllers, job.last)) fields.set("controller", job.last);
    openForm("Which controller?", fields, [fields.grid()], () => read(job, fields.values.controller), {
      verb: "Next",
    });
  } else {
    const isFresh = !job.keep && found.update.is_first;
    giveOutputs(job, found, await get(isFresh ? "board?empty" : "board"), reply.headers.get("ETag"));
  }
  return true;
}

// [text, settings] for each place where a strip of this chip could go.
function outputsFor(chip, board, wantsDpi) {
  const driverOf = pinDrivers(board, chip, wantsDpi);
  const late = (pin) => (pin.gpio < 4 ? pin.gpio + 100 : pin.gpio); // GPIO 2 and 3 have pull-ups
  const pins = board.header.filter(driverOf).sort((a, b) => late(a) - late(b));
  return [
    ...pins.map((pin) => {
      const driver = driverOf(pin);
      return [`${pin.label} (pin ${pin.number})`, driver === "spi" ? { driver } : { driver, gpio: pin.gpio }];
    }),
    ...(board.title ? [] : board.devices.spi.map((device) => [device, { driver: "spi", device }])),
    ...board.devices.serial.map((device) => [device, { driver: "serial", device }]),
  ];
}

const section = (title, open, content) =>
  element("details", { className: "section imported", open }, element("summary", {}, title), content);

// Returns a group of notes, folded unless it is urgent, as this form is mainly for the wiring.
function noteGroup({ title, urgent, notes }) {
  const items = notes
    .filter(({ text }) => !text.startsWith("the wiring"))
    .map(({ text, more }) =>
      element("li", {}, text, more.length > 0 && section("The others", false, note(more.join(", ")))),
    );
  const list = element("ul", { className: urgent ? "hints" : "" }, ...items);
  return items.length > 0 && section(`${title} (${items.length})`, urgent, list);
}

const listOf = (lines, className = "") =>
  element("ul", { className }, ...lines.map((line) => element("li", {}, line)));

// Lists the warnings and changes, but not a first import's added strips, which the form shows anyway.
function whatChanges({ is_first, changes, warnings }) {
  const shown = changes.filter((line) => !is_first || !line.startsWith("added"));
  return [
    warnings.length > 0 && section(`Check these (${warnings.length})`, true, listOf(warnings, "hints")),
    shown.length > 0 && section(`What changes (${shown.length})`, true, listOf(shown)),
    changes.length === 0 && note("No strip has changed."),
  ];
}

function giveOutputs(job, found, board, etag) {
  const planned = new Map(Object.entries(found.update.strips));
  const unwired = found.strips.filter(({ name }) => !planned.get(name).output);
  const wantsDpi =
    found.strips.filter(({ output }) => !output).length > MOST_WITHOUT_DPI &&
    board.header.some((pin) => pin.drivers.includes("dpi"));
  const ports = new Map(Object.entries(found.ports));
  const specs = unwired.map(({ name, pixels }) => {
    const { index, chip, name: ownName } = planned.get(name);
    const label = `${ownName}, ${pixels} × ${chip}${ports.has(name) ? `, ${ports.get(name).name}` : ""}`;
    const outputs = outputsFor(chip, board, wantsDpi).map(([text, output]) => [JSON.stringify(output), text]);
    return { ...choice(`strip ${name}`, label, [["", "No output yet"], ...outputs]), key: `strips.${index}` };
  });
  const fields = new Fields(specs, {});
  const fill = () => {
    for (const { name, options } of specs.filter(({ name }) => !fields.values[name])) {
      fields.set(
        name,
        options.find(([value]) => value && !Object.values(fields.values).includes(value))?.[0],
      );
    }
  };
  const apply = () => {
    const { values } = fields;
    const strips = found.strips.map((strip) => {
      const output = values[`strip ${strip.name}`];
      return output ? { ...strip, output: JSON.parse(output) } : strip;
    });
    return save("config/imported", {
      method: "POST",
      body: { ...found, strips, keep_strips: Boolean(job.keep) },
      etag,
    });
  };
  const models = [...ports.values()].map((port) => `${port.name}: ${port.models.join(", ")}`);
  const content = [
    ...whatChanges(found.update),
    specs.length > 0 && note("For a network output, or a power limit, use a strip's Settings afterwards."),
    specs.some(({ options }) => options.length > 1) && button("Give them the free pins, in order", fill),
    fields.grid(),
    models.length > 0 && section("The models on each port", false, listOf(models)),
    element("h3", {}, "Not carried over"),
    ...found.groups.map(noteGroup),
  ];
  openForm(`Strips from ${found.origin}`, fields, content, apply, { verb: "Apply", prefix: /^$/ });
}

for (const each of $$("[data-do=import]")) each.onclick = () => attempt(chooseFiles);
