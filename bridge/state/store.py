"""Saves the `State` in one SQLite file. Only the control process writes it. Every call blocks.

Each field of the state is a row of JSON with a checksum, and so is each entry of the history. A write is one
transaction, and touches only the rows that differ.

A change may also replace a file: the config, or a sequence. That file's rename is then the one commit point.
Before it, the new rows are stored as *pending*, with the digest that the file will have. Whoever reads the
store takes them if the file has that digest, and ignores them if it does not.
"""

import contextlib
import hashlib
import json
import logging
import os
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from bridge.state.migration import mark_imported, with_older_files
from bridge.state.model import State
from bridge.system.files import sync_folder, write_atomically

log = logging.getLogger(__name__)

NAME = "state.db"
VERSION = 1
DIGEST_BYTES = 4 << 20  # of a file's start, which is all of a config
_STATE = TypeAdapter(State)
_CHANGE = "change "
_PENDING = "pending"
_CREATE = "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT, checksum INTEGER)"
_SELECT = "SELECT CAST(key AS BLOB), CAST(value AS BLOB), checksum FROM state"
_UPSERT = """
    INSERT INTO state VALUES (?, ?, ?) ON CONFLICT (key) DO UPDATE
    SET value = excluded.value, checksum = excluded.checksum
    WHERE value IS NOT excluded.value OR checksum IS NOT excluded.checksum"""
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT)


class StoreError(Exception):
    """The store cannot be read or written at present. The message names the cause and the fix."""


class _Damaged(Exception):
    pass


class Pending(NamedTuple):
    """A state that takes effect as soon as the file at `path` has this digest."""

    state: State
    path: Path
    digest: str


def digest_of(head: bytes, size: int) -> str:
    """Return a fingerprint of a file: its size, and a hash of its first DIGEST_BYTES."""
    return f"{size} {hashlib.sha256(head[:DIGEST_BYTES]).hexdigest()}"


def file_digest(path: Path) -> str:
    """Return a file's fingerprint (size and hash of its start), or "" if it is missing. Raises OSError."""
    try:
        with path.open("rb") as file:
            return digest_of(file.read(DIGEST_BYTES), os.fstat(file.fileno()).st_size)
    except FileNotFoundError:
        return ""


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / NAME
        self._is_damaged = False

    def read(self) -> State:
        """Read the state from the store, and import any files of older releases. Raises StoreError.

        If the store is damaged, return what can still be read. The next write saves a copy of the damaged
        file.
        """
        with self._as_store_error("read"):
            rows = self._read_rows() if self.path.exists() else {}
            if int(rows.pop("version", VERSION)) > VERSION:
                raise StoreError(
                    f"{self.path} is from a newer release. Upgrade again, or move that file away"
                )
            try:
                state = _state_of(_resolve_pending(rows))
            except (ValueError, KeyError, TypeError):
                self._is_damaged = True
                state = State()
            if self._is_damaged:
                state = replace(state, damaged_copy=self._name_of_copy(self.path.read_bytes()))
            return with_older_files(state, self.path.parent, "imported" in rows)

    def write(self, state: State, pending: Pending | None = None) -> None:
        """Save the state to the SQLite database in one transaction. Raises StoreError.

        `pending` is saved with it: a state that takes over once a given file has been replaced.
        """
        rows = _rows_of(state)
        if pending:
            rows[_PENDING] = _pending_row(rows, pending)
        with self._as_store_error("written"):
            if not self._is_damaged and self.path.exists():
                try:
                    _write_rows(self.path, rows)
                except _Damaged:
                    self._is_damaged = True
            if self._is_damaged or not self.path.exists():
                self._create(rows)
        with contextlib.suppress(OSError):  # the next write tries again
            mark_imported(state, self.path.parent)

    def _read_rows(self) -> dict[str, str]:
        rows = {}
        try:
            with _connected(self.path) as database:
                for key, value, checksum in database.execute(_SELECT):
                    if key and value and checksum == zlib.crc32(key + value):
                        rows[key.decode()] = value.decode()
                    else:
                        self._is_damaged = True
                if database.execute("PRAGMA integrity_check").fetchall() != [(b"ok",)] or not rows:
                    self._is_damaged = True
        except _Damaged:
            self._is_damaged = True
        return rows

    def _create(self, rows: Mapping[str, str]) -> None:
        """Create a new SQLite database with these rows, after saving a copy of any damaged one.

        It is built under another name and renamed into place, so that there is never an empty database.
        """
        folder = self.path.parent
        draft = self.path.with_name(f".{NAME}.new")
        folder.mkdir(0o700, parents=True, exist_ok=True)
        sync_folder(folder)
        if self.path.exists():
            damaged = self.path.read_bytes()
            write_atomically(folder / self._name_of_copy(damaged), damaged)
            log.error("%s is damaged, and is kept as %s", self.path, self._name_of_copy(damaged))
        for leftover in (draft, Path(f"{draft}-journal"), Path(f"{self.path}-journal")):
            leftover.unlink(missing_ok=True)
        draft.touch(0o600)
        with _connected(draft) as database:
            database.execute(_CREATE)
        _write_rows(draft, rows)
        draft.replace(self.path)
        sync_folder(self.path)
        self._is_damaged = False

    @staticmethod
    def _name_of_copy(damaged: bytes) -> str:
        return f"{NAME}.damaged-{zlib.crc32(damaged):08x}"

    @contextlib.contextmanager
    def _as_store_error(self, verb: str) -> Iterator[None]:
        """Turn disk and SQLite errors into a StoreError that names the cause and the fix."""
        try:
            yield
        except (OSError, sqlite3.Error, _Damaged) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            mend = "See that the disk has room, and that the bridge may write to that folder"
            raise StoreError(f"{self.path} cannot be {verb}: {cause}. {mend}") from None


def read_or_start_afresh(folder: Path) -> State:
    """Return the state saved in the folder's database, or the default state if that cannot be read.

    The failure is not reported here, as the process that writes the database tells the user.
    """
    try:
        return Store(folder).read()
    except StoreError:
        return State()


@contextlib.contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    """Open the SQLite file for one transaction only, so that a replaced or lost file is noticed."""
    try:
        with contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)) as database:
            database.text_factory = bytes
            database.execute("PRAGMA synchronous = EXTRA")  # a commit is on the card when it returns
            with database:
                yield database
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
            raise _Damaged(error) from None
        raise
    except UnicodeDecodeError as error:  # SQLite's own message quotes a damaged schema
        raise _Damaged(error) from None


def _write_rows(path: Path, rows: Mapping[str, str]) -> None:
    with _connected(path) as database:
        database.execute(f"DELETE FROM state WHERE key NOT IN ({', '.join('?' * len(rows))})", list(rows))
        checked = [(key, value, zlib.crc32(f"{key}{value}".encode())) for key, value in rows.items()]
        database.executemany(_UPSERT, checked)


def _rows_of(state: State) -> dict[str, str]:
    fields = _STATE.dump_python(state)
    changes = {f"{_CHANGE}{change['number']}": change for change in fields.pop("history")}
    return {key: json.dumps(value) for key, value in ({"version": VERSION} | fields | changes).items()}


def _state_of(rows: Mapping[str, str]) -> State:
    values = {key: json.loads(value) for key, value in rows.items()}
    changes = [value for key, value in values.items() if key.startswith(_CHANGE)]
    return _STATE.validate_python(values | {"history": sorted(changes, key=lambda each: each["number"])})


def _pending_row(rows: Mapping[str, str], pending: Pending) -> str:
    """Return a JSON record of the settings to store once the config or a sequence file has been replaced.

    It has that file's path, the digest that the file will have, and the changes to the database's `rows`.
    """
    new = _rows_of(pending.state)
    differing = {key: new.get(key) for key in {**rows, **new} if new.get(key) != rows.get(key)}
    return json.dumps({"path": str(pending.path.absolute()), "digest": pending.digest, "rows": differing})


def _resolve_pending(rows: Mapping[str, str]) -> dict[str, str]:
    """Return the database's rows, with any changes that awaited a file's replacement applied if it happened.

    It happened if the file has the digest that was saved with the changes.
    """
    pending = json.loads(rows.get(_PENDING, "null"))
    is_committed = pending and file_digest(Path(pending["path"])) == pending["digest"]
    merged = {**rows, **(pending["rows"] if is_committed else {}), _PENDING: None}
    return {key: value for key, value in merged.items() if value is not None}
