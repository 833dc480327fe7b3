// The config as YAML, with each error at its line.
import { call, savedMessage } from "./api.js";
import { $, attempt, element, toast } from "./dom.js";

const yaml = $("#yaml");
let etag, loaded = "";

function numberLines(wrong = []) {
  const count = yaml.value.split("\n").length;
  yaml.rows = Math.max(count + 1, 12);
  $("#gutter").replaceChildren(...Array.from({ length: count }, (_, n) => element("div", n + 1, wrong.includes(n + 1) ? "wrong" : "")));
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
    ...problems.map(({ line, key, message }) => {
      const item = element("li");
      item.appendChild(element("button", [line && `Line ${line}`, key, message].filter(Boolean).join(": "))).onclick = () => goTo(line ?? 1);
      return item;
    }),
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

async function download(path, name) {
  const href = URL.createObjectURL(await (await call(path)).blob());
  Object.assign(element("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

$("#save-config").onclick = async () => {
  try {
    const text = yaml.value;
    const reply = await call("config", { method: "PUT", body: text, etag });
    [loaded, etag] = [text, reply.headers.get("ETag")];
    showProblems([]);
    toast(await savedMessage(reply));
  } catch (error) {
    showProblems(error.problems?.length ? error.problems : [{ message: error.message }]);
  }
};
yaml.oninput = () => numberLines();
$("#load-config").onclick = () => attempt(load);
$("#download-config").onclick = () => attempt(() => download("config", "pixelbridge.yaml"));
$("#download-qlcplus").onclick = () => attempt(() => download("export/qlcplus", "pixelbridge.qxw"));
addEventListener("beforeunload", (event) => yaml.value !== loaded && event.preventDefault());
