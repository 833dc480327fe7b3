"""Chooses the plan that a bridge starts with: the config file's, or else the last one that ran."""

import contextlib
from pathlib import Path
from typing import NamedTuple

from bridge.config.errors import ConfigError
from bridge.config.file import etag
from bridge.config.load import load_file, load_text
from bridge.plan.rig import Plan, make_plan
from bridge.state.model import BUILT_IN
from bridge.state.store import read_or_start_afresh
from bridge.system.access import state_folder


class StartupPlan(NamedTuple):
    plan: Plan
    path: Path | None = None  # None: changes are not saved
    falls_back: bool = False  # errors that would stop the bridge are only reported
    refusal: str | None = None  # why the file was refused, if `plan` is the last one that ran instead


def start_or_fall_back(path: Path) -> StartupPlan:
    """Return the compiled config file, or the last config that ran if the file is invalid or was refused.

    Raises the file's ConfigError if there is nothing to fall back on.
    """
    last = read_or_start_afresh(state_folder()).last_run

    def fall_back(refusal: str | None) -> StartupPlan | None:
        with contextlib.suppress(ConfigError):  # the SD card may be in another board now
            if last and last.path != BUILT_IN:
                return StartupPlan(make_plan(load_text(last.text, str(path))), path, True, refusal)
        return None

    try:
        plan = make_plan(load_file(path))
    except ConfigError as error:
        if start := fall_back(str(error)):
            return start
        raise
    if last and last.refused_etag == etag(plan.loaded.text) and (start := fall_back(last.refusal)):
        return start
    return StartupPlan(plan, path, True)
