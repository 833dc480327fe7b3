"""Loads a config file, or its text, as a validated `Config`."""

from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from bridge.config.encoding import UTF_8, decode_with_encoding, read_bytes
from bridge.config.error_messages import explain
from bridge.config.errors import ConfigError, KeyPath, Refusal, locate
from bridge.config.model import Config
from bridge.config.reader import Span, read_yaml

BUILT_IN = Path(__file__).with_name("built-in.yaml")


@dataclass(frozen=True)
class LoadedConfig:
    """A validated config, with the text that it came from and the line number of each key."""

    config: Config
    text: str
    file: str
    lines: dict[KeyPath, int]
    verbatim: list[Span]
    encoding: str = UTF_8  # of the file, if the text was read from one

    def error(self, refusal: Refusal) -> ConfigError:
        """Return a ConfigError for the refused setting, with this file's name and the setting's line."""
        return ConfigError(self.file, [locate(refusal.key, str(refusal), self.lines)])


def load_text(text: str, file: str = "config") -> LoadedConfig:
    document = read_yaml(text, file)
    try:
        return LoadedConfig(
            Config.model_validate(document.data), text, file, document.lines, document.verbatim
        )
    except ValidationError as error:
        raise ConfigError(file, [locate(*explain(e), document.lines) for e in error.errors()]) from None


def load_file(path: Path) -> LoadedConfig:
    text, encoding = decode_with_encoding(read_bytes(path), str(path))
    return replace(load_text(text, str(path)), encoding=encoding)
