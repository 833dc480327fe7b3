"""Describes in words how an import changes the strips and their power limits, so that none is lost unseen."""

from collections.abc import Iterator

from bridge.config.references import changed_keys
from bridge.config.strips import StripConfig
from bridge.convert.foreign import ImportedPort
from bridge.convert.updating.pairing import first_patch
from bridge.protocols.common import Protocol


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
