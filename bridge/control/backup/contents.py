"""What a backup holds. The token is not in it, so a phone that has been signed out cannot have kept that."""

from typing import Literal

from pydantic import BaseModel

from bridge.state import identity, looks, master, mqtt, password

MANIFEST, CONFIG, SEQUENCES = "backup.json", "config.yaml", "sequences"
# The files of the state folder, each with what it must hold.
STATE: dict[str, type[BaseModel]] = {
    master.NAME: master.MasterChange,
    looks.NAME: looks.StoredLooks,
    password.NAME: password.Password,
    mqtt.NAME: mqtt.StoredPassword,
    identity.NAME: identity.Identity,
}


class Manifest(BaseModel):
    version: Literal[1]
    release: str  # that made it
