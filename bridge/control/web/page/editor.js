// The config as YAML, with each error at its line.
import { call, problemText } from "./api.js";
import { $, attempt, button, element } from "./dom.js";
import { save, tellSaved } from "./saving.js";

const yaml = $("#yaml");
let etag,
  loaded = "";

function numberLines(wrong = []) {
  const count = yaml.value.split("\n").length;
  yaml.rows = Math.max(count + 1, 12);
  $("#gutter").replaceChildren(
    ...Array.from({ length: count }, (_, n) =>
      element("div", { className: wrong.includes(n + 1) ? "wrong" : "" }, n + 1),
    ),
  );
  $("#draft").hidden = yaml.value === loaded;
}

function goTo(line) {
  const lines = yaml.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  yaml.focus();
  yaml.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
  $("#gutter").children[line - 1]?.scrollIntoView({ block: "center" });
}

function showProblems(problems) {
  $("#problems").replaceChildren(
    ...problems.map((problem) =>
      element(
        "li",
        {},
        button(problemText(problem), () => goTo(problem.line ?? 1)),
      ),
    ),
  );
  numberLines(problems.map((problem) => problem.line));
}

async function load() {
  const reply = await call("config");
  yaml.value = loaded = await reply.text();
  etag = reply.headers.get("ETag");
  showProblems([]);
}

// An edit that is not saved yet survives a look at the other sections.
export const openEditor = () => yaml.value === loaded && attempt(load);

$("#save-config").onclick = async () => {
  try {
    const text = yaml.value;
    const reply = await save("config", { method: "PUT", body: text, etag });
    if (!reply) return;
    [loaded, etag] = [text, reply.headers.get("ETag")];
    showProblems([]);
    await tellSaved(reply);
  } catch (error) {
    showProblems(error.problems?.length ? error.problems : [{ message: error.message }]);
  }
};
yaml.oninput = () => numberLines();
$("#load-config").onclick = () => attempt(load);
addEventListener("beforeunload", (event) => yaml.value !== loaded && event.preventDefault());
