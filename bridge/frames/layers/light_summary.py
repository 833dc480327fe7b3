"""Sums up what the cells of a strip or zone show, as one description of the whole."""

from collections.abc import Sequence

from bridge.config.looks import KeptLook
from bridge.frames.layers.blender import CellState
from bridge.frames.layers.looks import RunningLook
from bridge.messages import Layer, Light


def light_of(name: str, answers: Sequence[CellState], order: Sequence[Layer], looks: Sequence[str]) -> Light:
    """Describe how a whole strip or zone is lit, by its most representative run of pixels.

    A lit run is preferred, then one on a higher layer, then one that shows the strip's or zone's own look
    (colour or effect). `order` lists the layers from the top, and `looks` names the strips and zones whose
    looks overlap this one.
    """

    def has_own_look(answer: CellState) -> bool:
        return (
            answer.row.layer is Layer.LOOK
            and isinstance(answer.source, RunningLook)
            and answer.source.name == name
        )

    def rank(answer: CellState) -> tuple[bool, int, bool]:
        is_lit = _has_light(answer) and answer.share.weight > 0
        return is_lit, -order.index(answer.row.layer), has_own_look(answer)

    best = max(answers, key=rank)
    top = min(order.index(answer.row.layer) for answer in answers)
    return Light(
        layer=best.row.layer,
        look=best.source.look if isinstance(best.source, RunningLook) else None,
        is_own_look=has_own_look(best),
        has_only_own_look=all(map(has_own_look, answers)),
        has_light=_has_light(best),
        level=best.level.level,
        on=best.level.on,
        layers=tuple(order[top:]),
        looks=tuple(looks),
    )


def lit_looks(answers: Sequence[CellState]) -> dict[tuple[Layer, str], KeptLook]:
    """Return the colours and effects on these runs of pixels, as dimmed, by layer and by strip or zone."""
    found: dict[tuple[Layer, str], KeptLook] = {}
    for answer in sorted(answers, key=lambda each: each.share.weight):
        if isinstance(drawn := answer.source, RunningLook):
            level = round(drawn.look.level * answer.share.weight, 4)
            found[answer.row.layer, drawn.name] = drawn.look.model_copy(update={"level": level})
    return found


def _has_light(answer: CellState) -> bool:
    """True if a run of pixels is lit, or would be if it were not dimmed or switched off by hand."""
    is_at_zero = isinstance(answer.source, RunningLook) and not answer.source.look.level
    return answer.producer.has_light_for(answer.strip) and not is_at_zero
