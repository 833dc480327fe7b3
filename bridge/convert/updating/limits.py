"""Says what a change of config does to the power limits, so that none is dropped in silence."""

from collections.abc import Iterator, Mapping, Sequence

from bridge.config.model import Config
from bridge.config.samples import is_sample
from bridge.config.strips import StripConfig


def limit_warnings(before: Config, after: Config, heirs: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Yield a warning for each power limit that no longer covers the same LEDs after a change of config.

    `heirs` names, for each old strip, the new strips that have its LEDs.
    """
    now = {strip.name: strip for strip in after.strips}
    for strip in before.strips:
        limit = _limit(strip, before)
        if not limit or is_sample(strip):
            continue
        own = heirs.get(strip.name, ())
        if not own:
            yield f"'{strip.name}' is gone, and with it {limit}."
        for name in own:
            if (new := _limit(now[name], after)) != limit:
                where = "It" if name == strip.name else f"'{name}', which has LEDs of it,"
                yield f"'{strip.name}' had {limit}. {where} now has {new or 'no power limit'}."
        if len(own) > 1 and sum(bool(now[name].power.limit_ma) for name in own) > 1:
            names = " and ".join(f"'{name}'" for name in own)
            yield (
                f"'{strip.name}' is split over {names}, and each has a power limit of its own. Together they "
                "may draw more than it did: if one supply feeds them, put them on it under supplies."
            )
    if any(_limit(strip, before) for strip in before.strips if not is_sample(strip)):
        known = {name for own in heirs.values() for name in own}
        for name, strip in now.items():
            if name not in known and strip.output.driver == "virtual" and not _limit(strip, after):
                yield f"'{name}' is new, and has no power limit."


def _limit(strip: StripConfig, config: Config) -> str:
    """Describe a strip's own power limit and its supply's in words. Return "" if it has neither."""
    power = strip.power
    limits = [f"a power limit of {power.limit_ma:.10g} mA"] if power.limit_ma else []
    for supply in config.supplies if power.supply else ():
        if supply.name == power.supply:
            limits.append(f"the power limit of {supply.limit_ma:.10g} mA of the supply '{supply.name}'")
    return " and ".join(limits)
