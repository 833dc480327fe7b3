// Every piece of text reaches the page through textContent, so a name from the network stays text.

export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

// An element, with these properties and children. A key with a hyphen, and `role`, is an attribute.
export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (key.includes("-") || key === "role") node.setAttribute(key, value);
    else node[key] = value;
  }
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

export const button = (text, onclick, className = "") =>
  element("button", { type: "button", onclick, className }, text);
export const row = (...children) => element("div", { className: "row actions even" }, ...children);
export const note = (text) => element("p", { className: "about" }, text);
export const errorLine = () => element("p", { className: "error", role: "alert" });

let ids = 0;
export const newId = () => `id${ids++}`;

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setState(node, text, tone = "") {
  setText(node, text);
  node.className = `state ${tone}`;
}

export function setList(list, texts) {
  if (list.textContent !== texts.join(""))
    list.replaceChildren(...texts.map((text) => element("li", {}, text)));
}

let toastTimer;
export function toast(text) {
  const node = Object.assign($("#toast"), { textContent: text, hidden: false });
  node.style.setProperty("--footer", `${$("footer").offsetHeight}px`);
  // Showing it anew puts it above any dialog.
  node.togglePopover?.(false);
  node.togglePopover?.(true);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (node.hidden = true), 5000);
}

// Makes these nodes the list's children. One in its place is not moved, so a tap on it is not lost.
export function arrange(list, nodes) {
  const focused = document.activeElement;
  const wanted = new Set(nodes);
  for (const node of [...list.children]) if (!wanted.has(node)) node.remove();
  let next = list.firstElementChild;
  for (const node of nodes) {
    if (node === next) next = next.nextElementSibling;
    else list.insertBefore(node, next);
  }
  if (focused !== document.activeElement && list.contains(focused)) focused.focus({ preventScroll: true });
}

// Runs an action, and shows any error in `line`, or else in a toast.
export async function attempt(action, line) {
  if (line) setText(line, "");
  try {
    await action();
  } catch (error) {
    if (line) setText(line, error.message);
    else toast(error.message);
  }
}

// Sets a form's submit action, and ignores a second submit while the first is under way.
export function onSubmit(form, action) {
  let busy = false;
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    await action().finally(() => (busy = false));
  };
}

export function fillTable(table, headings, rows, whenEmpty) {
  table.replaceChildren();
  if (!rows.length) return void table.append(element("caption", {}, whenEmpty));
  table
    .createTHead()
    .insertRow()
    .append(...headings.map((heading) => element("th", {}, heading)));
  const body = table.createTBody();
  for (const cells of rows) {
    body.insertRow().append(...cells.map((text, n) => element("td", { "data-heading": headings[n] }, text)));
  }
}

export const PROTOCOLS = { sacn: "sACN", artnet: "Art-Net", ddp: "DDP" };

export function ranges(numbers) {
  const runs = [];
  for (const number of [...new Set(numbers)].sort((a, b) => a - b)) {
    if (runs.at(-1)?.[1] === number - 1) runs.at(-1)[1] = number;
    else runs.push([number, number]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}–${last}`)).join(", ");
}

export const clock = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

// Wraps `draw` to run only when its arguments change, so that buttons are not replaced under a finger.
export function whenChanged(draw) {
  let drawn;
  return (...data) => {
    if (JSON.stringify(data) === drawn) return;
    drawn = JSON.stringify(data);
    draw(...data);
  };
}
