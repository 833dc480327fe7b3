"""What an integration says of itself."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class Report(NamedTuple):
    state: Mapping[str, object]  # for status, under the integration's name
    faults: Mapping[str, str] = MappingProxyType({})  # by their kinds: fixed words, as they label a metric
    awaited: tuple[str, str] | None = None  # the kind and the text of why a strip that nothing feeds is dark
