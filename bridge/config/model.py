"""The model of the whole config file, and its smallest sections."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bridge.config.audio import Audio
from bridge.config.blocks import Trigger
from bridge.config.chips import ChipConfig
from bridge.config.errors import Refusal
from bridge.config.imported import Imports
from bridge.config.inputs import Inputs
from bridge.config.layout import MAX_PIXELS, MAX_RIG_PIXELS
from bridge.config.mqtt import Mqtt
from bridge.config.multisync import Leading
from bridge.config.schedule import MAX_ENTRIES, MAX_PLAYLISTS, Entry, Location, Playlist, TimeZone
from bridge.config.section import AnyCase, Name, Section
from bridge.config.sequence_names import SequenceName, tidied
from bridge.config.strips import Milliamps, StripConfig
from bridge.config.zones import MAX_PARTS, MAX_SCENES, MAX_ZONES, Scene, Zone
from bridge.system.service import HTTP_PORT

VERSION = 1
MAX_STRIPS = 4096
MAX_CHIPS = 32


def _listen(value: str) -> str:
    parts = re.fullmatch(r"(\[[0-9a-fA-F:.]+\]|[A-Za-z0-9.-]*):(\d{1,5})", value.strip())
    if not parts or int(parts[2]) > 65535:
        raise ValueError(f"'{value}' is not address:port, such as \"0.0.0.0:{HTTP_PORT}\"")
    return f"{parts[1] or '0.0.0.0'}:{int(parts[2])}"


def _version(value: int) -> int:
    if value != VERSION:
        raise ValueError(f"this release reads version {VERSION}, not {value}. Is the file from a newer one?")
    return value


class Http(Section):
    listen: Annotated[str, AfterValidator(_listen)] = f"0.0.0.0:{HTTP_PORT}"
    private: bool = False
    announce: bool = True

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]"), int(port)


class Supply(Section):
    name: Name
    limit_ma: Milliamps


class Idle(Section):
    sequence: SequenceName | None = None


class Config(Section):
    version: Annotated[int, AfterValidator(_version)] = VERSION
    name: Name = "pixelbridge"
    board: Annotated[Literal["auto", "pi1", "pi3", "pi4", "pi5"], AnyCase] = "auto"
    realtime: bool = False
    http: Http = Field(default_factory=Http)
    inputs: Inputs = Field(default_factory=Inputs)
    idle: Idle = Field(default_factory=Idle)
    trigger: Trigger | None = None
    playlists: Annotated[tuple[Playlist, ...], Field(max_length=MAX_PLAYLISTS)] = ()
    schedule: Annotated[tuple[Entry, ...], Field(max_length=MAX_ENTRIES)] = ()
    audio: Audio | None = None
    location: Location | None = None
    timezone: TimeZone | None = None
    multisync_master: Leading = None
    mqtt: Mqtt | None = None
    chips: Annotated[tuple[ChipConfig, ...], Field(max_length=MAX_CHIPS)] = ()
    supplies: Annotated[tuple[Supply, ...], Field(max_length=MAX_STRIPS)] = ()
    zones: Annotated[tuple[Zone, ...], Field(max_length=MAX_ZONES)] = ()
    scenes: Annotated[tuple[Scene, ...], Field(max_length=MAX_SCENES)] = ()
    strips: Annotated[list[StripConfig], Field(max_length=MAX_STRIPS)]
    imported: Imports = ()

    def playlist(self, name: str) -> Playlist | None:
        return next((each for each in self.playlists if tidied(each.name) == tidied(name)), None)

    def scene(self, name: str) -> Scene | None:
        return next((each for each in self.scenes if tidied(each.name) == tidied(name)), None)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        """Refuse a config in which two items of one kind, such as two strips, have the same name.

        Strips and zones count as one kind. So do playlists and scenes, as the console's trigger starts either
        by name.
        """
        for keys in (("strips", "zones"), ("supplies",), ("chips",), ("playlists", "scenes")):
            seen: dict[str, str] = {}
            for key in keys:
                for index, entry in enumerate(getattr(self, key)):
                    if other := seen.get(entry.name):
                        what = "another" if other == key else f"one of the {other}"
                        raise Refusal(f"{what} is already called '{entry.name}'", key, index, "name")
                    seen[entry.name] = key
        return self

    @model_validator(mode="after")
    def _knows_the_sun(self) -> Self:
        if not self.location and any(entry.needs_the_sun for entry in self.schedule):
            raise Refusal("is needed for sunrise and sunset. Give the latitude and the longitude", "location")
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if sum(len(zone.parts) for zone in self.zones) > MAX_PARTS:
            raise Refusal(f"have more than the limit of {MAX_PARTS} parts in all", "zones")
        total = 0
        for index, strip in enumerate(self.strips):
            total += strip.pixels + strip.null_pixels
            if strip.null_pixels > MAX_PIXELS:
                raise Refusal(f"has more than the limit of {MAX_PIXELS} null pixels", "strips", index)
            if total > MAX_RIG_PIXELS:
                raise Refusal(
                    f"takes the config past the limit of {MAX_RIG_PIXELS} pixels", "strips", index, "pixels"
                )
        return self
