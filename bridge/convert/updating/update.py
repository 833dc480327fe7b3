"""Brings a config's strips up to date with an import, and takes removed strips out of zones and scenes.

A strip follows its models, with its name, chip, zones and all that the user has set. Only its output and its
power belong to the wire, and so stay with the port.
"""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Iterator, Set
from typing import Any, NamedTuple

from bridge.config import edit
from bridge.config.errors import Refusal
from bridge.config.imported import Import
from bridge.config.load import LoadedConfig, load_text
from bridge.config.model import Config
from bridge.config.reader import read_yaml
from bridge.config.references import NO_RENAMES, ItemKind, follow_renames
from bridge.config.samples import is_sample
from bridge.config.strips import StripConfig
from bridge.convert.import_common import LONGEST_NAME, PORTS_COMMENT, ImportedPort, ImportResult
from bridge.convert.updating import matcher
from bridge.convert.updating.changes import limit_warnings, output_of, start_of, strip_changes
from bridge.convert.updating.matcher import KnownStrip, Settings
from bridge.convert.updating.merge import has_other_channels, merged, same
from bridge.plan.side_effects import with_zones_shortened
from bridge.plan.strips import StripPlanner

_OF_ONE_STRIP = ("output", "fixture", "dimmer", "mirror")  # keys that a split-off strip does not inherit


def still_needed(config: Config, gone: Set[str]) -> dict[str, str]:
    """Return the strips in `gone` that cannot be removed, each with the reason.

    A strip is needed if another mirrors it, or if a scene would be empty without it.
    """
    needed: dict[str, str] = {}
    for strip in reversed(config.strips):
        if strip.mirror and strip.mirror in gone and (strip.name not in gone or strip.name in needed):
            needed[strip.mirror] = f"the strip '{strip.name}' mirrors it"
    parts = {zone.name: {part.strip for part in zone.parts} for zone in config.zones}
    for scene in config.scenes:
        strips = {strip for name in scene.looks for strip in parts.get(name, {name})}
        if strips <= gone:
            needed |= dict.fromkeys(strips, f"the scene '{scene.name}' has nothing else")
    return needed


def without_references(loaded: LoadedConfig, gone: Set[str]) -> tuple[LoadedConfig, list[str]]:
    """Remove these strips from the config's `zones` and `scenes`. Return it, and a sentence per change."""
    written = edit.other_settings(loaded)
    lights = set(gone)
    sentences = []
    zones = []
    for zone, own in zip(loaded.config.zones, written.get("zones") or (), strict=True):
        parts = [text for part, text in zip(zone.parts, own["parts"], strict=True) if part.strip not in gone]
        if parts:
            zones.append(own | {"parts": parts})
        else:
            lights.add(zone.name)
        if lost := _quoted({part.strip for part in zone.parts} & gone):
            sentences.append(f"The zone '{zone.name}' {'has lost' if parts else 'is removed with'} {lost}.")
    scenes = []
    for scene, own in zip(loaded.config.scenes, written.get("scenes") or (), strict=True):
        scenes.append(own | {"looks": {n: look for n, look in own["looks"].items() if n not in lights}})
        if lost := _quoted(scene.looks.keys() & lights):
            sentences.append(f"The scene '{scene.name}' has lost {lost}.")
    lists = {"zones": zones, "scenes": scenes}
    changes = {key: edit.typed(own) or None for key, own in lists.items() if own != (written.get(key) or [])}
    return edit.change_other_settings(loaded, changes) if changes else loaded, sentences


def _quoted(names: Set[str]) -> str:
    return ", ".join(f"'{name}'" for name in sorted(names))


class UpdateResult(NamedTuple):
    loaded: LoadedConfig
    names: dict[str, str]  # the config's name for each of the import's strips
    changes: list[str]  # phrases
    warnings: list[str]  # sentences, with those on power first
    is_first: bool  # the config had none of the import's strips


def update(loaded: LoadedConfig, found: ImportResult, keeps_others: bool = True) -> UpdateResult:
    """Merge an import into a config, and return the new config with its changes and warnings.

    With `keeps_others`, strips that did not come from this controller stay. Raises ConfigError. The result is
    not yet planned, so it may not run.
    """
    return _Updater(loaded, found, keeps_others).update()


class _Updater:
    def __init__(self, loaded: LoadedConfig, found: ImportResult, keeps_others: bool) -> None:
        self._before = loaded
        self._found = found
        self._keeps_others = keeps_others
        self._own = {strip.name: strip for strip in loaded.config.strips}
        data = read_yaml(loaded.text, loaded.file).data
        self._written: dict[str, Settings] = dict(zip(self._own, edit.typed(data["strips"]), strict=True))
        self._supplies: list[Settings] = edit.typed(data.get("supplies") or [])
        self._record = matcher.last_import(loaded, found)
        self._new = matcher.new_strips(found)  # by the import's names
        self._old = matcher.old_strips(loaded, self._record, self._new)  # by the config's names
        self._old_names = matcher.same_leds(self._old, self._new)  # by the import's names
        self._on_port = {each.port.name: name for name, each in self._old.items() if _is_a_wire(each.port)}
        self._with_model = {
            model: name
            for name, each in self._old.items()
            if not each.port.is_fed
            for model in each.port.models
        }
        self._used_ports = {each.port.name for each in self._new.values() if _is_a_wire(each.port)}
        self._warnings: list[str] = []

    def update(self) -> UpdateResult:
        unwanted = self._unwanted()
        needed = still_needed(self._before.config, unwanted)
        gone = unwanted - needed.keys()
        loaded, sentences = without_references(self._before, gone)
        names = self._names(loaded, gone)
        strips = {name: self._strip(name) | {"name": names[name]} for name in self._new}
        patches = {old: self._patch(old, strips[name]) for name, old in self._old_names.items()}
        for name, reason in needed.items():
            patches[name] = {"output": None}
            sentences.append(f"'{name}' is not in the files. It stays with no output, because {reason}.")
        added = [
            {"name": names[name]} | strip for name, strip in strips.items() if name not in self._old_names
        ]
        loaded = edit.rewrite_strips(loaded, patches, gone, added, {"imported": self._records()})
        renames = {old: names[name] for name, old in self._old_names.items() if names[name] != old}
        loaded = follow_renames(loaded, {**NO_RENAMES, ItemKind.STRIP: renames})
        loaded = self._with_settings(loaded)
        if loaded.config == self._before.config:
            return UpdateResult(self._before, names, [], self._warnings, is_first=False)
        with contextlib.suppress(Refusal):  # a strip is wrong, which the plan will say with its line
            loaded, cut = with_zones_shortened(loaded) if loaded.config.zones else (loaded, [])
            sentences += [f"{sentence} It is cut to fit." for sentence in cut]
        loaded = self._with_fresh_ports(loaded)
        warnings = [
            *limit_warnings(self._before.config, loaded.config, self._heirs(names, gone)),
            *self._warnings,
            *sentences,
            *self._zones_to_check(loaded, names),
            *self._outputs_to_set(loaded, names),
        ]
        return UpdateResult(
            loaded, names, [*self._changes(loaded, names, gone)], warnings, not self._old_names
        )

    def _unwanted(self) -> set[str]:
        """Return the names of the strips to remove from the config, as they are not in the new import.

        They are those imported earlier and, on a first import, the product's example strips; or all of them,
        if other strips are not to be kept.
        """
        unwanted = set()
        for name in self._own.keys() - self._old_names.values():
            old = self._old.get(name)
            is_left_over = is_sample(self._own[name]) and not self._old_names
            if (old and old.is_imported) or is_left_over or not self._keeps_others:
                unwanted.add(name)
        for name, old in self._old.items() if self._old_names else ():
            if old.is_in_a_show and name not in unwanted and name not in self._old_names.values():
                self._warnings.append(f"'{name}' is not in the files, and stays. Remove it if it has gone.")
        return unwanted

    def _names(self, loaded: LoadedConfig, gone: set[str]) -> dict[str, str]:
        """Return the name that each imported strip gets in the config. A name that the user gave stays."""
        names = {
            name: old
            for name, old in self._old_names.items()
            if old == name or old != self._old[old].name or not self._old[old].is_imported
        }
        taken = self._own.keys() - gone - set(self._old_names.values())
        taken |= {*names.values(), *(zone.name for zone in loaded.config.zones)}
        for name in [name for name in self._new if name not in names]:
            numbered = (f"{name[:LONGEST_NAME]} ({number})" for number in itertools.count(2))
            names[name] = next(each for each in itertools.chain([name], numbered) if each not in taken)
            taken.add(names[name])
        return names

    def _strip(self, name: str) -> Settings:
        """Return the settings of one imported strip, merged with what the user has set."""
        new = self._new[name]
        takes_chip = self._found.has_chosen_chip
        strip = dict(new.given or {})
        if old := self._old_names.get(name):
            strip, lost = merged(self._old[old], self._written[old], new, takes_chip and not new.port.is_fed)
            if lost:
                self._warnings.append(f"The files have replaced your own {', '.join(lost)} of '{old}'.")
        elif sources := self._sources(new):
            own = {key: value for key, value in self._written[sources[0]].items() if key not in _OF_ONE_STRIP}
            strip, _ = merged(self._old[sources[0]], own, new, takes_chip)
        if new.port.is_fed:
            return strip
        if old and self._on_port.get(new.port.name) == old:
            wire = strip
        else:
            wire = self._written.get(self._on_port.get(new.port.name, ""), {})
            if old and self._old[old].port.name in self._used_ports:
                strip.pop("output", None)
        chosen = self._found.strips[name].get("output")  # the user may have chosen one on the page
        overrides = {"output": chosen or wire.get("output"), "power": wire.get("power")}
        return strip | {key: value for key, value in overrides.items() if value}

    def _sources(self, new: KnownStrip) -> list[str]:
        """Return the names of the config's strips that had any of the props now on this imported strip."""
        models = [] if new.port.is_fed else new.port.models
        return list(dict.fromkeys(self._with_model[each] for each in models if each in self._with_model))

    def _heirs(self, names: dict[str, str], gone: set[str]) -> dict[str, list[str]]:
        """Map each strip now in the config to the names of the strips that have its LEDs after the import."""
        heirs = defaultdict(
            list, {name: [name] for name in self._own.keys() - gone - set(self._old_names.values())}
        )
        for name, new in self._new.items():
            for old in dict.fromkeys(filter(None, [self._old_names.get(name), *self._sources(new)])):
                heirs[old].append(names[name])
        return heirs

    def _patch(self, old: str, strip: Settings) -> Settings:
        """Return the edits that turn the config's strip called `old` into the settings in `strip`."""
        own = self._written[old] | {"name": old}
        return {key: value for key, value in edit.patch_between(own, strip).items() if value != {}}

    def _records(self) -> list[dict[str, Any]]:
        """Return the config's new `imported` list, with this import's record added or replaced.

        A strip whose number of colours is unchanged is recorded with the earlier record's LED chip type.
        """
        chips = {}
        for name, old in self._old_names.items():
            given = self._old[old].given
            if given and not has_other_channels(self._old[old], self._new[name]):
                chips[name] = given["chip"]
        record = self._found.record(chips)
        records = [
            each for each in self._before.config.imported if self._keeps_others or each is self._record
        ]
        records = [record if each is self._record else each for each in records]
        return [*map(_as_written, records if self._record else [*records, record])]

    def _with_settings(self, loaded: LoadedConfig) -> LoadedConfig:
        """Return the config with the imported power supplies that its strips use added.

        If no imported strip was in the config before, the imported `inputs` settings are applied too.
        """
        limits = {supply.name: supply.limit_ma for supply in loaded.config.supplies}
        used = {strip.power.supply for strip in loaded.config.strips}
        changes: Settings = {}
        for supply in self._found.settings.get("supplies", ()):
            name = supply["name"]
            limit_ma = supply["limit_ma"]
            if name in used and name not in limits:
                changes["supplies"] = [*changes.get("supplies", self._supplies), supply]
            elif name in used and not same(limits[name], limit_ma):
                self._warnings.append(
                    f"The supply '{name}' keeps its power limit of {limits[name]:.10g} mA. "
                    f"The files have {limit_ma} mA."
                )
        if "inputs" in self._found.settings and not self._old_names:
            changes["inputs"] = self._found.settings["inputs"]
        return edit.change_other_settings(loaded, changes) if changes else loaded

    def _with_fresh_ports(self, loaded: LoadedConfig) -> LoadedConfig:
        """Return the config with its comment on each port's models renewed, so nobody wires by an old one."""
        if not self._old_names or not matcher.listed_ports(loaded, self._old):
            return loaded
        text = PORTS_COMMENT.sub(lambda _: self._found.ports_comment(), loaded.text, count=1)
        return loaded if text == loaded.text else load_text(text, loaded.file)

    def _changes(self, loaded: LoadedConfig, names: dict[str, str], gone: set[str]) -> Iterator[str]:
        """Yield a phrase for each strip that the update removes, adds, changes or moves."""
        now = {strip.name: strip for strip in loaded.config.strips}
        for name, strip in self._own.items():
            if name in gone:
                yield f"removed '{name}', whose output was {output_of(strip)}"
        for name, new in self._new.items():
            strip = now[names[name]]
            if old := self._old_names.get(name):
                yield from strip_changes(self._own[old], self._old[old].port, strip, new.port)
            else:
                yield f"added '{strip.name}', {strip.pixels} pixels, {new.port.name or start_of(strip)}"
        if followers := [name for name in now if not (now[name].mirror or matcher.first_patch(now[name]))]:
            before = _starts(self._before)
            after = _starts(loaded)
            for name in followers:
                if name in before and name in after and before[name] != after[name]:
                    yield f"moved '{name}', which has no patch and follows the strip before it"

    def _zones_to_check(self, loaded: LoadedConfig, names: dict[str, str]) -> Iterator[str]:
        """Yield a warning for each zone that names pixel numbers of a strip whose lengths have changed.

        Those pixels may now be on another model.
        """
        now = {strip.name: strip for strip in loaded.config.strips}
        reshaped = {
            names[name]
            for name, old in self._old_names.items()
            if _lengths(self._own[old]) != _lengths(now[names[name]])
        }
        for zone in loaded.config.zones:
            for name in sorted(reshaped & {part.strip for part in zone.parts if part.from_ or part.to}):
                yield f"The zone '{zone.name}' counts pixels of '{name}', which has changed. Check it."

    def _outputs_to_set(self, loaded: LoadedConfig, names: dict[str, str]) -> Iterator[str]:
        """Yield a warning for each imported strip that newly has no real output (its driver is "virtual").

        Yield none if no strip that the import updates had a real output before.
        """
        if any(self._own[old].output.driver != "virtual" for old in self._old_names.values()):
            virtual = {strip.name for strip in loaded.config.strips if strip.output.driver == "virtual"}
            for name in self._new:
                old = self._own.get(self._old_names.get(name, ""))
                if names[name] in virtual and not (old and old.output.driver == "virtual"):
                    yield f"'{names[name]}' has no output yet."


def _is_a_wire(port: ImportedPort) -> bool:
    """True if this is a physical port of the controller, and not a feed to another controller."""
    return bool(port.name) and not port.is_fed


def _as_written(record: Import) -> dict[str, Any]:
    return record.model_dump(mode="json", exclude_defaults=True)


def _lengths(strip: StripConfig) -> list[int]:
    return [segment.pixels for segment in strip.segments] or [strip.pixels]


def _starts(loaded: LoadedConfig) -> dict[str, object]:
    """Return each strip's start addresses on the network, by name, stopping at the first invalid strip."""
    planner = StripPlanner([each.chip() for each in loaded.config.chips])
    with contextlib.suppress(Refusal):
        for strip in loaded.config.strips:
            planner.add(strip)
    return {name: plan.patch.starts for name, plan in planner.plans.items()}
