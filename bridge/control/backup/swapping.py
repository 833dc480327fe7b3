"""Puts an unpacked backup's files in the state folder's place, and keeps those that were there. It blocks.

It only renames, so it needs no room. The folder of unpacked files is its record of what is left to do: after
a power cut, `finish` carries on from there.
"""

import shutil
from pathlib import Path

from bridge.control.backup.contents import CONFIG, SEQUENCES, STATE
from bridge.system.access import state_folder
from bridge.system.files import sync_folder, write_atomically

KEPT = "before-restore"
_ARRIVING, _AGREED = ".restore-arriving", ".restore-agreed"


def arriving_folder() -> Path:
    return state_folder() / _ARRIVING


def begin(unpacked: Path, old_config: str) -> None:
    """From here on the restore will be finished. Raises OSError."""
    (unpacked / KEPT).mkdir()
    write_atomically(unpacked / KEPT / CONFIG, old_config.encode())
    unpacked.rename(state_folder() / _AGREED)
    sync_folder(state_folder() / _AGREED)


def finish() -> bool:
    """Returns whether there was one to finish. It also clears away one that never began. Raises OSError."""
    state = state_folder()
    agreed = state / _AGREED
    shutil.rmtree(arriving_folder(), ignore_errors=True)
    if not agreed.exists():
        return False
    if (agreed / KEPT).exists():
        for name in (*STATE, SEQUENCES):
            if (agreed / name).exists():
                if (state / name).exists():
                    (state / name).rename(agreed / KEPT / name)
                (agreed / name).rename(state / name)
        shutil.rmtree(state / KEPT, ignore_errors=True)
        (agreed / KEPT).rename(state / KEPT)
        sync_folder(state / KEPT)
    shutil.rmtree(agreed)
    return True
