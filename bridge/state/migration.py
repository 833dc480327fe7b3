"""Imports the JSON files of releases 0.2 and 0.3 into the state. They are left in place, for a downgrade."""

import hashlib
import logging
from dataclasses import replace
from pathlib import Path

from bridge.state import json_files
from bridge.state.model import State
from bridge.system.files import write_atomically

log = logging.getLogger(__name__)

# This marker file outlives the store, so that losing the store does not bring back an old password.
MARK = "older-files-imported"


def with_older_files(state: State, folder: Path, remembers_imports: bool) -> State:
    """Return the saved state with each older release's JSON file imported, if it is new or has changed.

    A database that has been lost or damaged does not remember its imports. Only the file of permanent IDs is
    then imported again, as those do not go out of date. Raises OSError.
    """
    is_outdated = not remembers_imports and (folder / MARK).exists()
    for name in (*json_files.IN_A_BACKUP, json_files.LAST_RUN):
        try:
            data = (folder / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError):
            continue
        digest = hashlib.sha256(data).hexdigest()
        if state.imported.get(name) == digest:
            continue
        state = replace(state, imported=state.imported | {name: digest})
        if is_outdated and (name != json_files.IDENTITY or state.identity.bridge):
            continue
        try:
            state = json_files.with_file(state, name, data)
        except ValueError:
            log.warning("%s is damaged, so what it held must be set again", folder / name)
    return state


def mark_imported(state: State, folder: Path) -> None:
    """Write the marker file that says that the older releases' files have been imported, if any were.

    Call this once the state has been stored. Raises OSError.
    """
    if state.imported and not (folder / MARK).exists():
        write_atomically(folder / MARK, b"The .json files here are in state.db, and only serve to go back.\n")
