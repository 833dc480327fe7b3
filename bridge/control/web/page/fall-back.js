// What the user can do when the config file is not what runs: go to its bad line, reload, or revert.
import { call } from "./api.js";
import { choose } from "./dialog.js";
import { $, button, element, errorLine, setText, toast } from "./dom.js";
import { once } from "./editing.js";
import { goToLine } from "./editor.js";
import { onState } from "./live.js";
import { configNow, save } from "./saving.js";

const about = element("p");
const error = errorLine();
let line; // the first that is wrong, if that is known
let etag;

async function showTheLine() {
  await configNow(); // by which time the Config tab is on the screen, with the file in it
  goToLine(line ?? 1);
}

async function reload() {
  await call("reload", { method: "POST" });
  toast("The config file is reloaded.");
}

async function goBack() {
  const config = await configNow();
  const lines = [
    "The config that runs is written to the file. What is there now is kept beside it, as .bak1.",
  ];
  if (!(await choose("Go back to what runs?", lines, { "Go back": true }))) return;
  const body = config.running_text ?? config.text; // which is what runs, if the file cannot be read
  if (await save("config", { method: "PUT", body, etag: config.etag }))
    toast("The file has what runs again.");
}

const link = element("a", { href: "#config", onclick: once(showTheLine, error) });
const actions = element(
  "div",
  { className: "row actions" },
  link,
  button("Reload the file", once(reload, error)),
  button("Go back to what runs", once(goBack, error)),
);
const panel = element("div", { id: "fall-back", className: "panel", hidden: true }, about, actions, error);
$("#machine").before(panel);

onState(({ status, config }) => {
  const refusal = status?.hints.find(({ kind }) => kind === "config_refused");
  const isEdited = config?.is_edited;
  const [problem] = config?.problems ?? [];
  panel.hidden = !(refusal || isEdited);
  if (panel.hidden || config?.etag !== etag) setText(error, "");
  etag = config?.etag;
  line = problem ? problem.line : Number(/:(\d+): /.exec(refusal?.text)?.[1]) || null;
  setText(link, line ? `Show line ${line}` : "Show the file");
  const verdict = problem ? "has a mistake" : "is not in use yet";
  setText(
    about,
    refusal ? "The config file is not what runs." : `The config file was edited by hand, and ${verdict}.`,
  );
});
