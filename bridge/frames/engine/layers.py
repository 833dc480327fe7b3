"""What a strip shows: the top layer that is active."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from bridge.frames.engine.chain import Chain
from bridge.frames.playing.playhead import Cut
from bridge.messages import Layer


class Claims(NamedTuple):
    """The strips that each sequence has channels for."""

    played: Mapping[str, Cut]
    scheduled: Mapping[str, Cut]
    idle: Mapping[str, Cut]


class _Row(NamedTuple):
    layer: Layer
    feeds: bool  # it gives the strip its frames. The others are drawn over those, which go on beneath
    is_active: Callable[[Chain, Claims], bool]


def _is_scheduled(chain: Chain, claims: Claims) -> bool:
    return chain.strip.name in claims.scheduled or chain.strip.generator.scheduled is not None


_LAYERS = (
    _Row(Layer.BLACKOUT, False, lambda chain, _: chain.strip.painter.gain == 0),
    _Row(Layer.TEST_PATTERN, False, lambda chain, _: chain.strip.painter.override is not None),
    _Row(Layer.PLAYBACK, True, lambda chain, claims: chain.strip.name in claims.played),
    _Row(Layer.CONSOLE, True, lambda chain, _: chain.has_console),
    _Row(Layer.LOOK, True, lambda chain, _: chain.strip.generator.look is not None),
    _Row(Layer.SCHEDULE, True, _is_scheduled),
    _Row(Layer.IDLE, True, lambda chain, claims: chain.strip.name in claims.idle),
    _Row(Layer.LOSS, True, lambda *_: True),
)


def top_layer(chain: Chain, claims: Claims) -> Layer:
    return next(row.layer for row in _LAYERS if row.is_active(chain, claims))


def feeding_layer(chain: Chain, claims: Claims) -> Layer:
    return next(row.layer for row in _LAYERS if row.feeds and row.is_active(chain, claims))
