"""Makes a backup, and restores one."""

import asyncio
import logging
import shutil
import time
from collections.abc import AsyncIterable, AsyncIterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bridge import messages as m
from bridge.config.edit import change_other_settings
from bridge.config.encoding import decode
from bridge.config.load import Loaded, load_text
from bridge.control.actions.access import Access
from bridge.control.actions.config import ConfigCommands
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frames import Frames
from bridge.control.actions.identities import Identities
from bridge.control.actions.looks import Looks
from bridge.control.actions.overrides import MasterCommands
from bridge.control.actions.sequences import in_chunks
from bridge.control.backup import swapping
from bridge.control.backup.contents import CONFIG
from bridge.control.backup.unpacking import BackupError, unpack
from bridge.control.backup.writing import pieces_of_backup
from bridge.sequences.library import Library
from bridge.state.looks import stored_looks
from bridge.state.master import MasterChange, stored_master
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

PATIENCE_S = 60.0  # for an upload that has stopped, as no other restore can start meanwhile


class Holders(NamedTuple):
    """The parts that hold a file of the state folder in memory."""

    master: MasterCommands
    looks: Looks
    access: Access
    identities: Identities


class Backups:
    def __init__(self, frames: Frames, config: ConfigCommands, library: Library, holders: Holders) -> None:
        self._frames, self._config, self._library, self._holders = frames, config, library, holders
        self._restoring = asyncio.Lock()

    @property
    def file_name(self) -> str:
        name = "".join(
            each if each.isascii() and each.isalnum() else "-" for each in self._config.plan.config.name
        )
        return f"{name}-{time.strftime('%F')}.zip"

    async def pieces(self) -> AsyncIterator[bytes]:
        """It has the config that runs, which is known to be good. Raises OSError."""
        await self._store_what_waits()
        pieces = pieces_of_backup(self._config.settled.loaded)
        while (piece := await in_thread(lambda: next(pieces, None))) is not None:
            yield piece

    async def restore(self, declared_bytes: int, body: AsyncIterable[bytes]) -> list[str]:
        """Nothing changes until all of it is checked. Returns notes. Raises as `ConfigCommands.edit`."""
        if self._restoring.locked():
            raise Declined(Why.CONFLICT, "another restore is under way")
        async with self._restoring:
            recording = (await self._frames.ask(m.AskRig())).recording
            if recording and not recording.is_done:
                raise Declined(Why.CONFLICT, f"'{recording.name}' is being recorded. Stop that first")
            try:
                return await self._restore(declared_bytes, body)
            except BackupError as error:
                raise Declined(Why.INVALID, f"nothing was restored: {error}") from None
            except TimeoutError:
                raise Declined(Why.INVALID, "nothing was restored: the upload has stopped") from None
            except OSError as error:
                raise Declined(
                    Why.DISK, f"the restore has failed: {error.strerror}. Check the disk"
                ) from None
            finally:
                await in_thread(lambda: shutil.rmtree(swapping.arriving_folder(), ignore_errors=True))

    async def finish_restoring(self) -> None:
        """Also for one that a power cut has interrupted."""
        replaced = await in_thread(self._library.names)
        if not await self._holders.identities.replace_by(swapping.finish):
            return
        master, looks, access, _ = self._holders
        await master.change(MasterChange(**(await in_thread(stored_master))._asdict()))
        await looks.replace(await in_thread(lambda: stored_looks(time.time())))
        await access.read_again()
        self._config.announce_change()
        await self._frames.ask(m.Play(None))
        for name in dict.fromkeys(replaced + await in_thread(self._library.names)):
            await self._frames.ask(m.SequenceChanged(name))
        log.info("a backup is restored. What it replaced is in the state folder, under %s", swapping.KEPT)

    async def _restore(self, declared_bytes: int, body: AsyncIterable[bytes]) -> list[str]:
        archive, unpacked = swapping.arriving_folder() / "backup.zip", swapping.arriving_folder() / "files"
        await self._take_in(archive, declared_bytes, body)
        notes = await in_thread(lambda: unpack(archive, unpacked, self._library.room_bytes()))
        await in_thread(archive.unlink)
        old_text = await self._config.text()
        loaded = await in_thread(lambda: self._config_in(unpacked))
        await self._store_what_waits()
        await self._config.edit(lambda _, file: load_text(loaded.text, file), None, may_be_down=True)
        await in_thread(lambda: swapping.begin(unpacked, old_text))
        await self.finish_restoring()
        return notes

    async def _take_in(self, path: Path, declared_bytes: int, body: AsyncIterable[bytes]) -> None:
        """Until it is done, the disk holds the zip, what is in it, and what that will replace."""
        most, size = await in_thread(self._library.room_bytes) // 2, 0
        too_large = Declined(Why.DISK, f"the disk has room to restore {most >> 20} MiB. Delete a sequence")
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

    def _config_in(self, unpacked: Path) -> Loaded:
        """A password file that is not this bridge's own gives way to the password, which the backup has."""
        loaded = load_text(decode((unpacked / CONFIG).read_bytes(), CONFIG), CONFIG)
        theirs, ours = loaded.config.mqtt, self._config.settled.config.mqtt
        if theirs and theirs.password_file not in (None, ours and ours.password_file):
            return change_other_settings(loaded, {"mqtt": {"password_file": None}})
        return loaded

    async def _store_what_waits(self) -> None:
        for each in (self._holders.master, self._holders.looks):
            await each.keeper.store_if_stale()
