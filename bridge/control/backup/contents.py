"""What a backup holds. The token is left out, so a phone that has been signed out cannot have saved it."""

from typing import Literal

from pydantic import BaseModel

MANIFEST = "backup.json"
CONFIG = "config.yaml"
SEQUENCES = "sequences"


class Manifest(BaseModel):
    version: Literal[1, 2]  # 2 if it has music, so that release 0.3 asks to be upgraded
    release: str  # of pixelbridge, which made the backup
    files: list[str] | None = None  # all but the manifest. Release 0.3 did not list them
