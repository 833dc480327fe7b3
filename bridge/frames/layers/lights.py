"""Says of a strip or a zone as a whole what the compositor's answers say of its cells."""

from collections.abc import Sequence

from bridge.config.looks import KeptLook
from bridge.frames.layers.blender import Answer
from bridge.frames.layers.looks import Drawn
from bridge.messages import Layer, Light


def light_of(name: str, answers: Sequence[Answer], order: Sequence[Layer], looks: Sequence[str]) -> Light:
    """Describe a strip or a zone by one of its cells: one that is lit, on the top layer, with its own look.

    `order` has the layers from the top, and `looks` the strips and zones with a look that overlaps it.
    """

    def has_own_look(answer: Answer) -> bool:
        return (
            answer.row.layer is Layer.LOOK and isinstance(answer.source, Drawn) and answer.source.name == name
        )

    def rank(answer: Answer) -> tuple[bool, int, bool]:
        is_lit = _has_light(answer) and answer.share.weight > 0
        return is_lit, -order.index(answer.row.layer), has_own_look(answer)

    best = max(answers, key=rank)
    top = min(order.index(answer.row.layer) for answer in answers)
    return Light(
        layer=best.row.layer,
        look=best.source.look if isinstance(best.source, Drawn) else None,
        is_own_look=has_own_look(best),
        has_only_own_look=all(map(has_own_look, answers)),
        has_light=_has_light(best),
        level=best.level.level,
        on=best.level.on,
        layers=tuple(order[top:]),
        looks=tuple(looks),
    )


def lit_looks(answers: Sequence[Answer]) -> dict[tuple[Layer, str], KeptLook]:
    """Return the looks that these cells show, by their layer and their strip or zone, as they are dimmed."""
    found: dict[tuple[Layer, str], KeptLook] = {}
    for answer in sorted(answers, key=lambda each: each.share.weight):
        if isinstance(drawn := answer.source, Drawn):
            level = round(drawn.look.level * answer.share.weight, 4)
            found[answer.row.layer, drawn.name] = drawn.look.model_copy(update={"level": level})
    return found


def _has_light(answer: Answer) -> bool:
    """Return whether the cell is lit, or would be but for a level or an off."""
    is_at_zero = isinstance(answer.source, Drawn) and not answer.source.look.level
    return answer.producer.has_light_for(answer.strip) and not is_at_zero
