"""Swaps a backup's sequences with the bridge's own, and saves all that the backup replaces, for an undo.

Sequences are only renamed, so they need no free space. `finish` can be called again after a failure at any
step. Every call blocks, and may raise OSError.
"""

import shutil
from collections.abc import Mapping
from pathlib import Path

from bridge.control.backup.contents import CONFIG, SEQUENCES
from bridge.system.access import state_folder
from bridge.system.files import sync_folder, write_atomically

KEPT = "before-restore"  # it is laid out as a backup is, so an undo restores it
ARRIVING = ".restore-arriving"
_REPLACED = ".restore-replaced"


def set_aside(files: Mapping[str, str]) -> None:
    """Save copies of the config and state that a restore is about to replace, before it is committed."""
    replaced = state_folder() / _REPLACED
    shutil.rmtree(replaced, ignore_errors=True)
    replaced.mkdir(0o700)
    for name, text in files.items():
        write_atomically(replaced / name, text.encode())
    sync_folder(replaced)


def finish(source: str) -> bool:
    """Finish restoring a backup, by moving its sequence files from the folder `source` into place.

    The restore must be committed already. Return False if it had been finished too.
    """
    state = state_folder()
    replaced = state / _REPLACED
    theirs = state / source / SEQUENCES
    ours = state / SEQUENCES
    is_unfinished = replaced.exists()
    if is_unfinished:
        if theirs.exists():
            if ours.exists() and not (replaced / SEQUENCES).exists():
                _move(ours, replaced / SEQUENCES)
            _move(theirs, ours)
        delete_replaced()
        _move(replaced, state / KEPT)
    clear_away()
    return is_unfinished


def clear_away() -> None:
    """Delete the temporary folders of a restore that is finished, or was never committed."""
    for name in (ARRIVING, _REPLACED):
        shutil.rmtree(state_folder() / name, ignore_errors=True)


def has_replaced() -> bool:
    """True if the config and sequences that the last restore replaced are still on the disk."""
    return all((state_folder() / KEPT / name).exists() for name in (CONFIG, SEQUENCES))


def replaced_bytes() -> int | None:
    """Return the size of the files that the last restore replaced, or None if they are gone."""
    kept = state_folder() / KEPT
    return sum(path.lstat().st_size for path in kept.rglob("*")) if kept.exists() else None


def delete_replaced() -> None:
    """Delete what the last restore replaced. Its config goes first, so that half of it is never restored."""
    kept = state_folder() / KEPT
    if kept.exists():
        (kept / CONFIG).unlink(missing_ok=True)
        sync_folder(kept / CONFIG)
        shutil.rmtree(kept)


def _move(old: Path, new: Path) -> None:
    old.rename(new)
    sync_folder(new)
    sync_folder(old)
