"""The `imported` section, which records each import, so that the next one can see what the user changed."""

from typing import Annotated

from pydantic import WithJsonSchema

from bridge.config.section import Section


class ImportedStrip(Section):
    name: str  # as the import called it
    port: str = ""
    models: tuple[str, ...] = ()
    is_fed: bool = False  # true if the strip sends to another of the show's controllers
    settings: str = ""  # as the import gave them, in JSON, which is much quicker to read than YAML


class Import(Section):
    origin: str
    controller: str = ""
    strips: tuple[ImportedStrip, ...] = ()


Imports = Annotated[tuple[Import, ...], WithJsonSchema({"type": "array"})]  # nobody writes its keys by hand
