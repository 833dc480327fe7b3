"""The routes that import strips from the files of WLED, Falcon Player or xLights."""

from typing import Any, Self

from aiohttp import BodyPartReader, web
from pydantic import Field, ValidationError, model_validator

from bridge.chips.catalogue import find_chip, unknown_chip
from bridge.config.error_messages import explain
from bridge.config.errors import Refusal
from bridge.config.file import etag
from bridge.config.model import Config
from bridge.config.section import Section
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.strips import StripActions
from bridge.control.web.config import saved
from bridge.control.web.guard import Refused, caller_of, validated
from bridge.convert.import_common import ImportedPort, ImportResult, SourceFile
from bridge.convert.notes import FEW_NAMES, MOST_NAMES, Note, NoteGroup, as_comments
from bridge.convert.updating.changes import output_of
from bridge.convert.updating.update import UpdateResult, update
from bridge.system.text import printable
from bridge.system.threads import in_thread


class AcceptedImport(Section):
    """The request to apply an import: the reply of `read`, with the outputs that the user chose."""

    origin: str
    controller: str = ""
    has_chosen_chip: bool = False
    notes: list[str]
    settings: dict[str, Any]
    strips: list[dict[str, Any]]
    ports: dict[str, ImportedPort] = Field(default_factory=dict)
    keep_strips: bool = False
    groups: list[dict[str, Any]] = Field(default_factory=list)  # this and `update` are only for display
    update: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_a_config(self) -> Self:
        settings = {key: self.settings[key] for key in ("inputs", "supplies") if key in self.settings}
        try:
            Config.model_validate({**settings, "strips": self.strips})
        except ValidationError as error:
            key, message = explain(error.errors()[0])
            raise Refusal(message, *key) from None
        return self


class ImportRoutes:
    def __init__(self, strips: StripActions, config: RunningConfig) -> None:
        self._strips = strips
        self._config = config

    async def read(self, request: web.Request) -> web.Response:
        """Parse the uploaded files `main` and `second`, and reply with a preview of importing them."""
        from bridge.convert.xlights.importer import SeveralControllers

        kind = request.match_info["kind"]
        query = request.query
        chip = query.get("chip")
        controller = query.get("controller")
        if chip and not find_chip(chip):
            raise Refused(400, unknown_chip(chip))
        files = await _files(request)
        try:
            found = await in_thread(
                lambda: _import(kind, files, chip or None, controller or None, "feed" in query)
            )
        except SeveralControllers as several:
            return web.json_response({"controllers": several.choices})
        loaded = await self._config.load()
        result = await in_thread(lambda: update(loaded, found, "replace" not in query))
        answer = _answer(found) | {"update": _preview(result)}
        return web.json_response(answer, headers={"ETag": etag(loaded.text)})

    async def apply(self, request: web.Request) -> web.Response:
        """Merge an import that the user has accepted into the config, and save it."""
        accepted = await validated(request, AcceptedImport)
        notes = as_comments(accepted.origin, (f"  - {note}" for note in accepted.notes))
        found = ImportResult(
            origin=accepted.origin,
            controller=accepted.controller,
            has_chosen_chip=accepted.has_chosen_chip,
            settings=accepted.settings,
            strips={strip["name"]: strip for strip in accepted.strips},
            ports=accepted.ports,
        )
        result = await self._strips.take_imported(found, notes, accepted.keep_strips, caller_of(request))
        return saved(self._config, result)


async def _files(request: web.Request) -> dict[str, SourceFile]:
    """Read up to two uploaded files from a multipart form, by field name.

    They are read in chunks, because a show's files often exceed the size limit of other requests.
    """
    from bridge.convert.xlights.xml_reader import MAX_XML_BYTES

    files = {}
    try:
        parts = await request.multipart()
        for _ in range(2):
            part = await parts.next()
            data = bytearray()
            if not isinstance(part, BodyPartReader):
                break
            while chunk := await part.read_chunk(1 << 16):
                data += chunk
                if len(data) > MAX_XML_BYTES:
                    raise Refused(413, f"a file may have {MAX_XML_BYTES >> 20} MiB at most")
            files[part.name or ""] = SourceFile(printable((part.filename or "the file")[:100]), bytes(data))
    except (AssertionError, KeyError, ValueError):  # aiohttp raises these if the body is not a form
        raise Refused(400, "the body must be a form with the files") from None
    return files


def _import(
    kind: str, files: dict[str, SourceFile], chip: str | None, controller: str | None, feeds_others: bool
) -> ImportResult:
    from bridge.convert.fpp import import_fpp
    from bridge.convert.wled.importer import import_wled
    from bridge.convert.xlights.importer import import_xlights

    main = files.get("main")
    second = files.get("second")
    if main and kind == "wled":
        return import_wled(main, second, chip)
    if main and kind == "fpp":
        return import_fpp(main, second, chip)
    if main and second and kind == "xlights":
        return import_xlights(main, second, chip, controller, feeds_others)
    raise Refused(400, "a file is missing, or that is not a kind that can be imported")


def _answer(found: ImportResult) -> dict[str, Any]:
    groups = list(found.notes.groups())
    return {
        "origin": found.origin,
        "controller": found.controller,
        "has_chosen_chip": found.has_chosen_chip,
        "notes": [note.line(MOST_NAMES) for _, notes in groups for note in notes],
        "groups": [
            {"title": group.value, "urgent": group is not NoteGroup.INFO, "notes": list(map(_shown, notes))}
            for group, notes in groups
        ],
        "ports": {strip: port._asdict() for strip, port in found.ports.items()},
        "settings": found.settings,
        "strips": list(found.strips.values()),
    }


def _preview(result: UpdateResult) -> dict[str, Any]:
    """Return an import's changes and warnings, and each resulting strip by its name in the import."""
    strips = {strip.name: (index, strip) for index, strip in enumerate(result.loaded.config.strips)}
    shown = {}
    for name, own in result.names.items():
        index, strip = strips[own]
        output = None if strip.output.driver == "virtual" else output_of(strip)
        shown[name] = {"index": index, "name": own, "chip": strip.chip, "output": output}
    return {
        "is_first": result.is_first,
        "changes": result.changes,
        "warnings": result.warnings,
        "strips": shown,
    }


def _shown(note: Note) -> dict[str, Any]:
    return {"text": note.line(FEW_NAMES), "more": note.names[FEW_NAMES:MOST_NAMES]}
