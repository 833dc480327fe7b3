// The config as YAML, with each error at its line.
import { problemText } from "./api.js";
import { $, button, element } from "./dom.js";
import { fresh, state } from "./live.js";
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

function load(config) {
  yaml.value = config.text;
  loaded = yaml.value; // which has its line ends as the browser likes them
  etag = config.etag;
  showProblems(config.problems);
}

// It follows the file, until something is typed that is not saved yet.
export function showEditor() {
  const { config } = state;
  if (config && config.etag !== etag && yaml.value === loaded) load(config);
}

$("#save-config").onclick = async () => {
  try {
    const text = yaml.value;
    const reply = await save("config", { method: "PUT", body: text, etag });
    if (!reply) return;
    await fresh();
    [loaded, etag] = [text, reply.headers.get("ETag")];
    showProblems([]);
    await tellSaved(reply);
  } catch (error) {
    showProblems(error.problems?.length ? error.problems : [{ message: error.message }]);
  }
};
yaml.oninput = () => numberLines();
$("#load-config").onclick = () => state.config && load(state.config);
addEventListener("beforeunload", (event) => yaml.value !== loaded && event.preventDefault());
