"""What every section of the config has in common, and the value types that they share."""

import re
from functools import partial
from typing import Annotated, Any, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    WithJsonSchema,
    model_validator,
)
from pydantic.fields import FieldInfo

from bridge.config.advice import about_key, about_number, keys_of
from bridge.config.errors import Refusal
from bridge.config.look_names import COLOR_NAMES
from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import SLOTS
from bridge.system.text import printable


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, arbitrary_types_allowed=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if data == "":  # a heading with nothing under it
            return {}
        if not isinstance(data, dict):
            return data
        before = ""
        fields = keys_of(cls)
        for key, value in data.items():
            if key in fields:
                _refuse_thousands(key, value, fields[key].annotation)
                _refuse_comma(key, value, fields[key])
            elif key[:1].isdigit() and value == "" and before:  # as in {gamma: 2,2}
                advice = about_number(before, f"{data[before]},{key}", partial(_fits, before, fields[before]))
                raise Refusal(f"a comma in a number starts a new key here. {advice}".strip(), key)
            else:
                raise Refusal(f"unknown key. {about_key(key, cls)}", key)
            before = key
        return {key: value for key, value in data.items() if value is not None}


def _refuse_thousands(key: str, value: Any, annotation: Any) -> None:
    """Refuse a count written as 1.000, which is ambiguous: to many people it is a thousand."""
    if (
        isinstance(value, str)
        and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", value)
        and (_has(int, annotation) or key == "limit_ma")
    ):
        raise Refusal(f"'{value}' is ambiguous. Write {value.replace('.', '')} or {float(value):g}", key)


def _refuse_comma(key: str, value: Any, field: FieldInfo) -> None:
    """Refuse a number that has a comma in it, and suggest only spellings that the key would accept."""
    if not (isinstance(value, str) and "," in value):
        return
    fits = partial(_fits, key, field)
    if (advice := about_number(key, value, fits)) and not fits(value):
        raise Refusal(f"must be a number with no comma, not '{value}'. {advice}", key)


def _fits(key: str, field: FieldInfo, number: str) -> bool:
    """True if the key is for numbers, and would accept this number."""
    if not (_has(int, field.annotation) or _has(float, field.annotation)):
        return False
    try:
        _refuse_thousands(key, number, field.annotation)
        TypeAdapter(field.rebuild_annotation(), config=Section.model_config).validate_python(number)
    except ValueError:
        return False
    return True


def _has(kind: type, annotation: Any) -> bool:
    """True if the type annotation mentions the type `kind`, at any depth."""
    return annotation is kind or any(_has(kind, each) for each in get_args(annotation))


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _name(value: str) -> str:
    if not (value.strip() and len(value) <= 63 and printable(value) == value):
        raise ValueError("a name must be 1 to 63 printable characters")
    return value.strip()


def _port_address(value: Any) -> Any:
    """Convert an Art-Net address written as net:subnet:universe to one number. Other values pass through."""
    if not (isinstance(value, str) and ":" in value):
        return value
    parts = re.fullmatch(r"(\d{1,3}):(\d{1,2}):(\d{1,2})", value.strip())
    if not parts or int(parts[1]) > 127 or int(parts[2]) > 15 or int(parts[3]) > 15:
        raise ValueError(f"'{value}' is not net:subnet:universe, with net 0 to 127 and the others 0 to 15")
    return int(parts[1]) << 8 | int(parts[2]) << 4 | int(parts[3])


def checked_color(value: Any) -> str:
    """Validate a colour, given in hex or by its name, and return it as "#rrggbb" or "#rrggbbww"."""
    text = value.strip().lower() if isinstance(value, str) else ""
    digits = COLOR_NAMES.get(text, text.removeprefix("#"))
    if not re.fullmatch(r"([0-9a-f]{2}){3,4}", digits):
        raise ValueError(
            'a colour is "#rrggbb" or "#rrggbbww", in quotes (a bare # starts a comment), '
            f"or one of {', '.join(COLOR_NAMES)}"
        )
    return f"#{digits}"


def color_bytes(color: str) -> bytes:
    """Return a validated colour as four bytes: R, G, B and W."""
    return bytes.fromhex(color[1:]).ljust(4, b"\0")


def _bits(value: int) -> int:
    if value not in (8, 16):
        raise ValueError(f"must be 8 or 16, not {value}")
    return value


Bits = Annotated[int, AfterValidator(_bits)]
AnyCase = BeforeValidator(_lower)
Name = Annotated[str, AfterValidator(_name)]
Color = Annotated[str, BeforeValidator(checked_color)]
Port = Annotated[int, Field(ge=1, le=65535)]
Channel = Annotated[int, Field(ge=1, le=SLOTS)]
Priority = Annotated[int, Field(ge=0, le=sacn.MAX_PRIORITY)]
SacnUniverse = Annotated[int, Field(ge=1, le=sacn.MAX_UNIVERSE)]
ArtNetUniverse = Annotated[
    int,
    Field(ge=0, le=artnet.MAX_UNIVERSE),
    BeforeValidator(_port_address),
    WithJsonSchema({"type": ["integer", "string"]}),
]
DdpOffset = Annotated[int, Field(ge=0, le=ddp.MAX_OFFSET)]
