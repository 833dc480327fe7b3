"""Reads the store with SQLite alone."""

import json
import sqlite3
from contextlib import closing


def stored(path):
    """Return each row of the store in that file, or in that state folder."""
    file = path / "state.db" if path.is_dir() else path
    with closing(sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True, timeout=50)) as database:
        return {key: json.loads(value) for key, value in database.execute("SELECT key, value FROM state")}


def writes(state):
    """Return the number of transactions that have changed the store, from the header of its file."""
    return int.from_bytes((state / "state.db").read_bytes()[24:28])
