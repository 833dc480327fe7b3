// Downloads a backup, and restores one.
import { call, changingKey, problemText, upload } from "./api.js";
import { choose, openDialog } from "./dialog.js";
import { $, $$, attempt, button, element, note, row, setText, toast } from "./dom.js";
import { save, tellSaved } from "./saving.js";

const TOO_LATE = "The restore cannot be cancelled now. You can undo it afterwards, under System.";

$("#back-up").onclick = () =>
  attempt(async () => {
    const { link } = await (await call("backup-links", { method: "POST" })).json();
    element("a", { href: `api/backup-links/${link}`, download: "" }).click();
  });

async function restoreAll(file) {
  const text = note("Sending");
  const bar = element("progress", { value: 0, "aria-label": "Progress" });
  const cancel = button("Cancel", () => dialog.close());
  const dialog = openDialog("Restoring", element("div", { className: "stack" }, text, bar), row(cancel));
  const sending = new AbortController();
  let isSent = false;
  const onProgress = (share) => {
    isSent = share >= 1;
    cancel.disabled = isSent;
    if (isSent) bar.removeAttribute("value");
    else bar.value = share;
    setText(text, isSent ? `Checking every file. ${TOO_LATE}` : `Sending: ${Math.round(100 * share)} %`);
  };
  const onClose = () => (isSent ? toast(TOO_LATE) : sending.abort());
  dialog.addEventListener("close", onClose);
  try {
    const { notes } = await changingKey(upload("backup", file, onProgress, sending.signal));
    if (notes.length) choose("Restored, with notes", notes, {});
    else toast("The backup is restored.");
  } catch (error) {
    if (!sending.signal.aborted) throw error;
    toast("The restore is cancelled. Nothing has changed.");
  } finally {
    dialog.removeEventListener("close", onClose);
    dialog.close();
  }
}

async function restoreTheConfig(file) {
  const reply = await save("config", { method: "PUT", body: file });
  if (reply) await tellSaved(reply);
}

for (const each of $$("[data-do=restore]")) each.onclick = () => $("#restore-file").click();
$("#restore-file").onchange = async ({ target }) => {
  const [file] = target.files;
  target.value = "";
  if (!file) return;
  const isConfig = /\.(ya?ml|json|txt|bak\d*)$/i.test(file.name);
  const warning = isConfig
    ? "It replaces the whole config. You can undo that."
    : "It replaces the config, the sequences, the looks, the master and the password. The old ones are kept, in place of those from any earlier restore, so you can undo it.";
  if (!(await choose(`Restore ${file.name}?`, [warning], { Restore: true }))) return;
  try {
    await (isConfig ? restoreTheConfig : restoreAll)(file);
  } catch (error) {
    const lines = error.problems?.map(problemText);
    await choose("That was not restored", lines?.length ? lines : [error.message], {});
  }
};
