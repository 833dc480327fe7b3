// The config as YAML, with each error at its line. It follows the file, until there is a draft.
import { problemText } from "./api.js";
import { choose } from "./dialog.js";
import { $, button, element, errorLine, setText } from "./dom.js";
import { keepDraft, keptDraft, merged } from "./draft.js";
import { once } from "./editing.js";
import { onState, state } from "./live.js";
import { configNow, save, tellSaved } from "./saving.js";

const CHANGED = "The file has changed since you began this draft.";
const yaml = $("#yaml");
const stale = element(
  "p",
  { className: "warn", role: "status", hidden: true },
  `${CHANGED} Saving asks what to keep.`,
);
const failure = errorLine();
$("#problems").before(element("div", { id: "editor-notes" }, stale, failure));

let base = null; // the file's text that the editor started from
let isKept = true; // the draft would outlive this page
let isSaving = false;
const hasDraft = () => base !== null && yaml.value !== base;

function numberLines(wrong = []) {
  const count = yaml.value.split("\n").length;
  yaml.rows = Math.max(count + 1, 12);
  $("#gutter").replaceChildren(
    ...Array.from({ length: count }, (_, n) =>
      element("div", { className: wrong.includes(n + 1) ? "wrong" : "" }, n + 1),
    ),
  );
}

export function goToLine(line) {
  const lines = yaml.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  yaml.focus();
  yaml.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
  $("#gutter").children[line - 1]?.scrollIntoView({ block: "center" });
}

function showProblems(problems) {
  const link = (problem) => {
    const text = problem.line || problem.key ? problemText(problem) : `The config ${problem.message}`;
    return button(text, () => goToLine(problem.line ?? 1));
  };
  $("#problems").replaceChildren(...problems.map((problem) => element("li", {}, link(problem))));
  numberLines(problems.map((problem) => problem.line));
}

function setBase(text) {
  base = text;
  isKept = keepDraft(hasDraft() ? { text: yaml.value, base } : null);
  $("#draft").hidden = !hasDraft();
}

function load({ text, problems }) {
  if (yaml.value !== text) yaml.value = text;
  setBase(text);
  setText(failure, "");
  showProblems(problems);
}

export function showEditor() {
  const { config } = state;
  if (isSaving) return;
  if (config && config.text !== base && (!hasDraft() || config.text === yaml.value)) load(config);
  stale.hidden = !config || config.text === base;
  yaml.readOnly = base === null;
  yaml.placeholder =
    base !== null ? "" : state.locked ? "Unlock the page to see the config." : "Waiting for the bridge…";
}

// Returns `{ text }` to save, asking first if the file has changed. Returns nothing if the user cancels.
function textToSave(theirs) {
  const text = yaml.value;
  if (theirs === base) return { text };
  const both = merged({ text, base }, theirs);
  const why = both ? "The two changes are in different places." : "Saving your draft undoes that change.";
  return choose("The file has changed", [`${CHANGED} ${why}`], {
    ...(both && { "Save both changes": { text: both } }),
    "Save only mine": { text },
  });
}

async function saveDraft() {
  const { text: theirs, etag } = await configNow();
  const { text } = (await textToSave(theirs)) ?? {};
  if (text === undefined) return;
  if (yaml.value !== text) {
    yaml.value = text; // so that an error's line is the one on the screen
    setBase(theirs);
  }
  showProblems([]);
  isSaving = true;
  try {
    const reply = await save("config", { method: "PUT", body: text, etag });
    if (!reply) return;
    setBase(text);
    await tellSaved(reply);
    await configNow().catch(() => {}); // or the older state would be loaded. The page may have moved
  } catch (error) {
    if (error.status === 412) throw new Error("The file has just changed, so nothing was saved. Save again.");
    if (!error.problems?.length) throw error;
    showProblems(error.problems);
  } finally {
    isSaving = false;
    showEditor();
  }
}

async function loadAgain() {
  const lines = ["What you have typed here is not saved, and will be lost."];
  if (hasDraft() && !(await choose("Discard your draft?", lines, { "Discard it": true }))) return;
  load(await configNow());
  showEditor();
}

$("#save-config").onclick = once(saveDraft, failure);
$("#load-config").onclick = once(loadAgain, failure);
yaml.oninput = () => {
  setBase(base);
  if (state.config?.text === yaml.value) load(state.config);
  else numberLines();
  showEditor();
};
addEventListener("beforeunload", (event) => isKept || event.preventDefault());

const kept = keptDraft();
if (kept) {
  yaml.value = kept.text;
  setBase(kept.base);
}
numberLines();
showEditor();
onState(showEditor);
