// Stores YAML that has been typed and not saved, and merges it with a change made elsewhere.
//
// A draft has its `text`, and the `base` text that it was made from.

const KEY = "yaml-draft";
const STORES = [sessionStorage, localStorage]; // this tab's own, and the last of any tab, which outlives it

export function keptDraft() {
  try {
    return JSON.parse(STORES.map((store) => store.getItem(KEY)).find(Boolean));
  } catch {
    return null;
  }
}

let ours = JSON.stringify(keptDraft());

// Stores the draft, or with null deletes this tab's own. Returns false if there is no room.
export function keepDraft(draft) {
  const before = ours;
  ours = JSON.stringify(draft);
  try {
    for (const store of STORES) {
      if (draft) store.setItem(KEY, ours);
      else if (store.getItem(KEY) === before) store.removeItem(KEY);
    }
    return true;
  } catch {
    return false;
  }
}

// Returns the edit from `old` to `text`: old lines from `start` up to `end` become `lines`.
function change(old, text) {
  const lines = text.split("\n");
  const most = Math.min(old.length, lines.length);
  let start = 0;
  while (start < most && old[start] === lines[start]) start++;
  let kept = 0;
  while (kept < most - start && old.at(-1 - kept) === lines.at(-1 - kept)) kept++;
  return { start, end: old.length - kept, lines: lines.slice(start, lines.length - kept) };
}

// Merges the draft with their text. Returns null unless an unchanged line separates the two edits.
export function merged({ text, base }, theirs) {
  const old = base.split("\n");
  const [upper, lower] = [change(old, text), change(old, theirs)].sort((a, b) => a.start - b.start);
  if (upper.end >= lower.start) return null;
  for (const { start, end, lines } of [lower, upper]) old.splice(start, end - start, ...lines);
  return old.join("\n");
}
