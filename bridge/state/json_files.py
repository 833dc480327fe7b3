"""The state as JSON files, which is how a backup holds it, and how releases 0.2 and 0.3 stored it."""

import json
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from bridge.config.looks import KeptLook
from bridge.config.model import MAX_STRIPS
from bridge.config.references import ItemKind
from bridge.state.identity import Identity
from bridge.state.master import Master, MasterChange
from bridge.state.model import LastRun, State
from bridge.state.password import Password

MASTER = "master.json"
LOOKS = "looks.json"
PASSWORD = "password.json"
MQTT = "mqtt.json"
IDENTITY = "identity.json"
LAST_RUN = "last-run.json"
IN_A_BACKUP = (MASTER, LOOKS, PASSWORD, MQTT, IDENTITY)
_Number = Annotated[int, Field(ge=0, lt=MAX_STRIPS)]


class _File(BaseModel):
    version: Literal[1] = 1


class _LooksFile(_File):
    looks: dict[str, KeptLook] = {}
    until: float | None = None


class _MqttFile(_File):
    password: str


class _NumberedStrip(BaseModel):
    name: str
    number: _Number
    settings: str = ""  # release 0.3 needs this key, by which it detected renames


class _IdentityFile(_File):
    bridge: Annotated[str, Field(pattern=r"^[0-9a-f]{12}$")]
    strips: list[_NumberedStrip] = []
    last_number: _Number = 0
    zones: dict[str, _Number] = {}
    scenes: dict[str, _Number] = {}


class _LastRunFile(_File):
    text: str
    refused_etag: str | None = None
    refusal: str | None = None


def with_file(state: State, name: str, data: bytes) -> State:
    """Return the saved state with one part replaced from a backup's or an older release's JSON file.

    The file's name says which part. Raises ValueError.
    """
    if name == MASTER:
        return replace(state, master=MasterChange.model_validate_json(data).applied_to(Master()))
    if name == LOOKS:
        looks = _LooksFile.model_validate_json(data)
        return replace(state, looks=looks.looks, dimmings={}, looks_until=looks.until)
    if name == PASSWORD:
        password = Password.model_validate_json(data)
        return replace(state, password=password, key_salt=password.salt)
    if name == MQTT:
        return replace(state, broker_password=_MqttFile.model_validate_json(data).password)
    if name == IDENTITY:
        known = _IdentityFile.model_validate_json(data)
        strips = {strip.name: strip.number for strip in known.strips}
        numbers = {ItemKind.STRIP: strips, ItemKind.ZONE: known.zones, ItemKind.SCENE: known.scenes}
        last_numbers = {kind: max(own.values(), default=0) for kind, own in numbers.items()}
        last_numbers[ItemKind.STRIP] = known.last_number
        return replace(state, identity=Identity(known.bridge, numbers, last_numbers))
    last = _LastRunFile.model_validate_json(data)
    return replace(state, last_run=LastRun(last.text, None, last.refused_etag, last.refusal), history=())


def backup_files(state: State) -> dict[str, str]:
    """Return the state as the JSON files of a backup: each file's text, by its name."""
    files: dict[str, BaseModel] = {
        MASTER: MasterChange(**state.master._asdict()),
        LOOKS: _LooksFile(looks=state.looks, until=state.looks_until),
    }
    if state.password:
        files[PASSWORD] = state.password
    if state.broker_password:
        files[MQTT] = _MqttFile(password=state.broker_password)
    if (identity := state.identity).bridge:
        strips = identity.numbers.get(ItemKind.STRIP, {})
        files[IDENTITY] = _IdentityFile(
            bridge=identity.bridge,
            strips=[_NumberedStrip(name=name, number=number) for name, number in strips.items()],
            last_number=identity.last_numbers.get(ItemKind.STRIP, 0),
            zones=identity.numbers.get(ItemKind.ZONE, {}),
            scenes=identity.numbers.get(ItemKind.SCENE, {}),
        )
    return {name: json.dumps(file.model_dump(exclude_none=True)) for name, file in files.items()}
