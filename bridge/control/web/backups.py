"""The routes that download and restore a backup."""

import logging
import secrets
import time

from aiohttp import web

from bridge.control.actions import backups
from bridge.control.actions.access import Access
from bridge.control.web.guard import Refused, caller_of, is_from_the_page

log = logging.getLogger(__name__)

LINK_S = 60.0


class BackupRoutes:
    def __init__(self, commands: backups.BackupActions, access: Access) -> None:
        self._commands = commands
        self._access = access
        self._link: tuple[str, float] | None = None  # the link's secret, and when it expires

    async def download(self, request: web.Request) -> web.StreamResponse:
        attachment = f'attachment; filename="{self._commands.file_name}"'
        reply = web.StreamResponse(
            headers={"Content-Type": "application/zip", "Content-Disposition": attachment}
        )
        await reply.prepare(request)
        try:
            if request.method != "HEAD":
                async for piece in self._commands.pieces():
                    await reply.write(piece)
        except OSError as error:  # the headers are sent, so only a cut connection can signal the failure
            log.warning("a backup was not sent whole: %s", error)
            if request.transport:
                request.transport.abort()
        return reply

    async def new_link(self, _: web.Request) -> web.Response:
        """Create a single-use link that downloads a backup without the token, and lasts for a minute.

        A browser writes a download straight to disk only from a plain link, which cannot carry the token.
        """
        self._link = secrets.token_hex(16), time.monotonic() + LINK_S
        return web.json_response({"link": self._link[0]})

    async def download_by_link(self, request: web.Request) -> web.StreamResponse:
        link = self._link
        offered = request.match_info["link"].encode(errors="replace")
        if not (link and secrets.compare_digest(link[0].encode(), offered) and time.monotonic() < link[1]):
            raise Refused(404, "that link is used or too old. Press the button again")
        if request.method != "HEAD":
            self._link = None
        return await self.download(request)

    async def restore(self, request: web.Request) -> web.Response:
        """Restore the uploaded backup. Reply with notes and a new browser key, as the password may differ."""

        def is_cancelled() -> bool:
            """True if the page has cancelled the restore by disconnecting, even after sending every byte."""
            return is_from_the_page(request) and request.transport is None

        notes = await self._commands.restore(
            request.content_length or 0, request.content.iter_any(), caller_of(request), is_cancelled
        )
        key = self._access.new_key() if self._access.has_password else None
        return web.json_response({"notes": notes, "token": key})

    async def delete_replaced(self, _: web.Request) -> web.Response:
        """Delete the files that a restore replaced and set aside."""
        await self._commands.delete_replaced()
        return web.json_response({})
