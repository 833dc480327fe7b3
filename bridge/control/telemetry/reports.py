"""The report in which an integration gives its state and its faults."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class Report(NamedTuple):
    """An integration's state and faults, for status, the metrics and the hints."""

    state: Mapping[str, object]  # for status, under the integration's name
    faults: Mapping[str, str] = MappingProxyType({})  # texts by kind, a fixed word that labels a metric
    awaited: tuple[str, str] | None = None  # the kind and text of its reason why a strip with no data is dark
