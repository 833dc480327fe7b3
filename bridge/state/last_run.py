"""The last config that ran, which `run --fall-back` keeps in the state folder."""

import logging
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from bridge.system.access import state_folder, store_state, stored_state

log = logging.getLogger(__name__)

_NAME = "last-run.json"


class LastRun(BaseModel):
    version: Literal[1] = 1
    text: str
    # A later text that a reload refused, though it may be valid: its device would not open, say.
    refused_etag: str | None = None
    refusal: str | None = None


def last_run_path() -> Path:
    return state_folder() / _NAME


def stored_last_run() -> LastRun | None:
    return stored_state(_NAME, LastRun.model_validate, otherwise=None)


def store_last_run(last: LastRun) -> None:
    try:
        store_state(_NAME, last.model_dump())
    except OSError as error:
        log.warning(
            "cannot write %s: %s. A bad config may have none to fall back on", last_run_path(), error.strerror
        )
