"""Describes in words how an import changes the strips and their power limits, so that none is lost unseen."""

from collections.abc import Iterator, Mapping, Sequence

from bridge.config.model import Config
from bridge.config.references import changed_keys
from bridge.config.samples import is_sample
from bridge.config.strips import StripConfig
from bridge.convert.import_common import ImportedPort
from bridge.convert.updating.matcher import first_patch
from bridge.protocols.common import Protocol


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


def strip_changes(
    old: StripConfig, old_port: ImportedPort, new: StripConfig, port: ImportedPort
) -> Iterator[str]:
    """Yield a phrase for each way in which an import has changed one strip."""
    name = f"'{new.name}'"
    if old.name != new.name:
        yield f"renamed '{old.name}' to {name}"
    elif old_port.name and old_port.models != port.models:
        yield f"changed the models of {name} to {', '.join(port.models)}"
    if old_port.name not in ("", port.name) and not port.is_fed:
        yield f"moved {name} from {old_port.name} to {port.name or 'no port'}"
    if old.pixels != new.pixels:
        yield f"resized {name} from {old.pixels} to {new.pixels} pixels"
    if start_of(old) != start_of(new):
        yield f"moved {name} from {start_of(old)} to {start_of(new)}"
    if output_of(old) != output_of(new):
        yield f"changed the output of {name} from {output_of(old)} to {output_of(new)}"
    reported = {"pixels"}
    if start_of(old) != start_of(new) or old.pixels != new.pixels:
        reported |= {"patch", "segments"}
    if output_of(old) != output_of(new) or (port.is_fed and old.pixels != new.pixels):
        reported.add("output")
    if keys := [key for key in changed_keys(old, new) if key not in reported]:
        yield f"changed {', '.join(keys)} of {name}"


def start_of(strip: StripConfig) -> str:
    """Describe in words where a strip's channels start, in a sequence and on the network."""
    patch = first_patch(strip)
    if not patch:
        return "no patch"
    places = [
        f"DDP offset {start}" if each is Protocol.DDP else f"{each.label} {start}/{patch.start_channel}"
        for each, start in patch.starts.items()
    ]
    return f"channel {patch.sequence_channel} ({', '.join(places)})" if patch.sequence_channel else places[0]


def output_of(strip: StripConfig) -> str:
    """Describe a strip's output in words: its driver, and the pin, device or address that it uses."""
    keys = ("gpio", "device", "host", "universe", "offset")
    written = strip.output.model_dump(exclude_unset=True)
    return " ".join([strip.output.driver, *(f"{key} {written[key]}" for key in keys if key in written)])
