"""Sequences that play one after another."""

from typing import Annotated

from pydantic import Field

from bridge.config.section import Section
from bridge.config.sequence_names import SequenceName

MAX_PLAYLISTS, MAX_SEQUENCES = 256, 1024


class Playlist(Section):
    name: SequenceName  # so that any key which names a sequence can name it
    sequences: Annotated[tuple[SequenceName, ...], Field(min_length=1, max_length=MAX_SEQUENCES)]
    shuffle: bool = False
