// Every piece of text reaches the page through textContent, so a name from the network stays text.

export const $ = (selector, within = document) => within.querySelector(selector);
export const $$ = (selector, within = document) => [...within.querySelectorAll(selector)];

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text }, className && { className });
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function setState(node, text, tone = "") {
  setText(node, text);
  node.className = `state ${tone}`;
}

export function setList(list, texts) {
  if (list.textContent !== texts.join("")) list.replaceChildren(...texts.map((text) => element("li", text)));
}

let toastTimer;
export function toast(text) {
  Object.assign($("#toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("#toast").hidden = true), 5000);
}

// Runs an action, and tells of its failure in the dialog if one is given.
export async function attempt(action, dialog) {
  if (dialog) setText($(".error", dialog), "");
  try {
    await action();
  } catch (error) {
    if (dialog) setText($(".error", dialog), error.message);
    else toast(error.message);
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
