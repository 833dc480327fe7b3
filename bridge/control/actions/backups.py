"""Makes a backup, restores one, and undoes a restore."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from bridge import messages as m
from bridge.config.edit import change_other_settings
from bridge.config.encoding import decode
from bridge.config.load import LoadedConfig, load_text
from bridge.config.references import NO_RENAMES
from bridge.control.actions.caller import Caller
from bridge.control.actions.changes import Changes
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.editor import ConfigEditor, check_paths
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frame_client import FrameClient
from bridge.control.actions.sequences import in_chunks
from bridge.control.actions.storage import Storage, Update
from bridge.control.backup import swap
from bridge.control.backup.contents import CONFIG, SEQUENCES
from bridge.control.backup.reader import BackupError, read_state, unpack
from bridge.control.backup.writer import pieces_of_backup
from bridge.plan.rig import make_plan
from bridge.sequences.library import MAKE_ROOM, Library
from bridge.state import updates
from bridge.state.json_files import backup_files
from bridge.state.model import State, new_salt
from bridge.system.access import state_folder
from bridge.system.threads import in_thread

PATIENCE_S = 60.0  # for an upload that has stopped, as no other restore can start meanwhile


class BackupActions:
    def __init__(
        self,
        frames: FrameClient,
        storage: Storage,
        config: RunningConfig,
        changes: Changes,
        editing: ConfigEditor,
        library: Library,
    ) -> None:
        self._frames = frames
        self._storage = storage
        self._config = config
        self._changes = changes
        self._editing = editing
        self._library = library
        self._restoring = asyncio.Lock()

    @property
    def file_name(self) -> str:
        name = "".join(
            each if each.isascii() and each.isalnum() else "-" for each in self._config.plan.config.name
        )
        return f"{name}-{time.strftime('%F')}.zip"

    async def pieces(self) -> AsyncIterator[bytes]:
        """Yield a backup zip in chunks. It holds the running config, which is known to be good.

        Raises OSError.
        """
        pieces = pieces_of_backup(self._config.settled.loaded, self._storage.state)
        while (piece := await in_thread(lambda: next(pieces, None))) is not None:
            yield piece

    async def restore(
        self,
        declared_bytes: int,
        body: AsyncIterable[bytes],
        caller: Caller,
        is_cancelled: Callable[[], bool],
    ) -> list[str]:
        """Receive an uploaded backup zip, check all of it, and then restore it.

        Return a note for each of its files that cannot be played. Raises one of the errors in REFUSALS.
        """
        async with self._one_restore():
            async with self._changes.exclusive():
                await self._check_ready()
                await in_thread(swap.clear_away)
            folder = state_folder() / swap.ARRIVING
            archive = folder / "backup.zip"
            await self._write_upload(archive, declared_bytes, body)
            notes = await in_thread(lambda: unpack(archive, folder, self._library.room_bytes()))
            await in_thread(archive.unlink)
            async with self._changes.exclusive(), self._editing.counting_refusals():
                loaded = await in_thread(lambda: self._config_in(folder))
                at = time.time()
                if is_cancelled():
                    raise Declined(Why.CONFLICT, "nothing was restored, as that was cancelled")
                summary = f"Restored a backup of '{loaded.config.name}'"
                await self._swap_in(
                    swap.ARRIVING,
                    loaded,
                    lambda state: updates.recorded(state, at, caller.origin, summary, is_restore=True),
                )
            return notes

    async def undo_restore(self, number: int) -> None:
        """Put back all that restoring a backup replaced. `number` is its entry in the history of changes.

        Call this inside `Changes.exclusive`.
        """

        def without_passwords(state: State) -> State:
            salt = new_salt() if state.password else state.key_salt
            return updates.undone(replace(state, password=None, key_salt=salt, broker_password=""), number)

        async with self._one_restore():
            data = await in_thread((state_folder() / swap.KEPT / CONFIG).read_bytes)
            loaded = await in_thread(lambda: load_text(data.decode(), self._config.kept.file))
            await self._swap_in(swap.KEPT, loaded, without_passwords)

    async def replaced_bytes(self) -> int | None:
        """Return the size of the files that the last restore replaced, or None if they are gone."""
        with contextlib.suppress(OSError):
            return await in_thread(swap.replaced_bytes)
        return None

    async def delete_replaced(self) -> None:
        """Delete the files that the last restore replaced, after which it cannot be undone."""
        async with self._changes.exclusive():
            with _declining("nothing more can be deleted"):
                await in_thread(swap.delete_replaced)

    @contextlib.asynccontextmanager
    async def _one_restore(self) -> AsyncIterator[None]:
        """Guard a backup's restore: allow one at a time, raise errors as Declined, delete temporary files."""
        if self._restoring.locked():
            raise Declined(Why.CONFLICT, "another restore is under way")
        async with self._restoring:
            try:
                with _declining("nothing was restored"):
                    yield
            finally:
                # A store that cannot be written may hold the restore as committed, and then needs its files.
                if not (self._storage.state.restoring_from or self._storage.failure):
                    await in_thread(swap.clear_away)

    async def _check_ready(self) -> None:
        """Raise Declined if a backup cannot be restored now.

        That is while a sequence is being recorded, the sequences' folder is a mount point, or the state
        cannot be saved.
        """
        recording = (await self._frames.ask(m.AskRig())).recording
        if recording and not recording.is_done:
            raise Declined(Why.CONFLICT, f"'{recording.name}' is being recorded. Stop that first")
        if (state_folder() / SEQUENCES).is_mount():
            raise Declined(Why.CONFLICT, "the folder of sequences is mounted on its own, and cannot be moved")
        await self._storage.write()
        if self._storage.failure:
            raise Declined(Why.DISK, f"nothing was restored, as {self._storage.failure}")

    async def _swap_in(self, source: str, loaded: LoadedConfig, first: Update) -> None:
        """Switch to the config, saved state and sequences of the backup unpacked in the folder `source`.

        `first` updates the current state before the backup's values are laid over it.
        """
        await self._check_ready()
        plan = await in_thread(lambda: make_plan(loaded))
        with_theirs: Callable[[State], State] = await in_thread(lambda: read_state(state_folder() / source))
        file = await self._config.on_disk()
        now = time.time()
        ours = {CONFIG: self._config.kept.text} | backup_files(self._storage.state)
        await in_thread(lambda: swap.set_aside(ours))

        def update(state: State) -> State:
            state = with_theirs(first(state))
            names = set(plan.light_names)
            looks = {name: look for name, look in state.at(now).looks.items() if name in names}
            return replace(state, looks=looks, dimmings={}, restoring_from=source)

        await self._changes.apply(plan, NO_RENAMES, update, file, may_be_down=True, must_store=True)

    async def _write_upload(self, path: Path, declared_bytes: int, body: AsyncIterable[bytes]) -> None:
        """Write an uploaded backup to `path`. The disk must have room for the zip and its contents."""
        most = await in_thread(self._library.room_bytes) // 2
        size = 0
        too_large = Declined(Why.DISK, f"the disk has room to restore {most >> 20} MiB. {MAKE_ROOM}")
        if declared_bytes > most:
            raise too_large
        await in_thread(lambda: path.parent.mkdir(0o700, exist_ok=True))
        with await in_thread(lambda: path.open("wb")) as file:
            async with asyncio.timeout(PATIENCE_S) as patience:
                async for chunk in in_chunks(body):
                    if (size := size + len(chunk)) > most:
                        raise too_large
                    await in_thread(partial(file.write, chunk))
                    patience.reschedule(asyncio.get_running_loop().time() + PATIENCE_S)

    def _config_in(self, folder: Path) -> LoadedConfig:
        """Load and check an unpacked backup's config.

        An MQTT `password_file` other than this bridge's own is dropped, so the backup's stored password is
        used.
        """
        loaded = load_text(decode((folder / CONFIG).read_bytes(), CONFIG), self._config.kept.file)
        running = self._config.settled.loaded
        theirs = loaded.config.mqtt
        ours = running.config.mqtt
        if theirs and theirs.password_file not in (None, ours and ours.password_file):
            loaded = change_other_settings(loaded, {"mqtt": {"password_file": None}})
        check_paths(loaded, running)
        return loaded


@contextlib.contextmanager
def _declining(outcome: str) -> Iterator[None]:
    """Re-raise backup, timeout and disk errors as Declined, a refusal whose message starts with `outcome`."""
    try:
        yield
    except BackupError as error:
        raise Declined(Why.INVALID, f"{outcome}: {error}") from None
    except TimeoutError:
        raise Declined(Why.INVALID, f"{outcome}: the upload has stopped") from None
    except OSError as error:
        raise Declined(Why.DISK, f"{outcome}: {error.strerror}. Check the disk") from None
