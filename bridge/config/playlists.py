"""Sequences that play one after another."""

from typing import Annotated

from pydantic import Field

from bridge.config.section import Section
from bridge.config.sequence_names import PlaylistName, SequenceName

MAX_PLAYLISTS = 256
MAX_SEQUENCES = 1024


class Playlist(Section):
    name: PlaylistName
    sequences: Annotated[tuple[SequenceName, ...], Field(min_length=1, max_length=MAX_SEQUENCES)]
    shuffle: bool = False
