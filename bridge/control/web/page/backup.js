// Downloads a backup, and restores one.
import { call, problemText, upload } from "./api.js";
import { choose, openDialog } from "./dialog.js";
import { $, $$, attempt, element, note, setText, toast } from "./dom.js";
import { save, tellSaved } from "./saving.js";

$("#back-up").onclick = () =>
  attempt(async () => {
    const { link } = await (await call("backup-links", { method: "POST" })).json();
    element("a", { href: `api/backup-links/${link}`, download: "" }).click();
  });

async function restoreAll(file) {
  const [text, bar] = [note("Sending"), element("progress", { value: 0, "aria-label": "Progress" })];
  const dialog = openDialog("Restoring", element("div", { className: "stack" }, text, bar));
  const onProgress = (share) => {
    if (share < 1) bar.value = share;
    else bar.removeAttribute("value");
    setText(
      text,
      share < 1
        ? `Sending: ${Math.round(100 * share)} %`
        : "Checking every file. Nothing changes until that is done.",
    );
  };
  const { notes } = await upload("backup", file, onProgress).finally(() => dialog.close());
  if (notes.length) await choose("Restored, with notes", notes, {});
  else toast("The backup is restored.");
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
