// Draws a list of cards from the state, and keeps the keyboard's focus where it was.
import { $$, arrange, element, note } from "./dom.js";

const MOST_NAMED = 6;
const drawnFrom = new WeakMap();
const nameOf = (node) => node.ariaLabel ?? node.textContent;

// A card whose item is unchanged is kept, so that its buttons are not replaced under a finger.
export function showCards(parent, items, make, whenEmpty) {
  const before = [...parent.children];
  const spare = new Map(before.map((card) => [drawnFrom.get(card), card]));
  const cards = (items.length || !whenEmpty ? items : [whenEmpty]).map((item) => {
    const key = JSON.stringify(item);
    const card = spare.get(key) ?? (items.length ? make(item) : note(item));
    spare.delete(key);
    drawnFrom.set(card, key);
    return card;
  });
  const focused = document.activeElement;
  const place = before.findIndex((card) => card.contains(focused));
  arrange(parent, cards);
  if (place < 0 || focused.isConnected) return;
  const card = cards.find((each) => nameOf(each) === nameOf(before[place])) ?? cards[place] ?? cards.at(-1);
  const buttons = card ? $$("button", card) : [];
  (buttons.find((each) => nameOf(each) === nameOf(focused)) ?? buttons[0])?.focus({ preventScroll: true });
}

// Returns an icon button. An `idle` one is disabled, but stays in place and can keep the focus.
export const tool = (sign, label, onclick, idle = false) =>
  element(
    "button",
    {
      type: "button",
      className: "tool",
      "aria-label": label,
      "aria-disabled": idle,
      onclick: idle ? null : onclick,
    },
    sign,
  );

export function someOf(names) {
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
  return names.slice(0, MOST_NAMED).join(", ") + more;
}

export const usedBy = (users) => users.length > 0 && note(`Used by ${someOf(users)}`);

export const sizeOf = (bytes) =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
