"""A config's bytes become the text that Python's own codecs made them from."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.config.encoding import decode
from bridge.config.errors import ConfigError
from bridge.config.load import load_text
from tests.support.cli import cli

WESTERN = ["a", "é", "Façade", "ÅÄÖ", "ÉCLAIRAGEÉTÉ", "Größe", "5 °C ±1 µs", "€ ½ ×", "•" * 30]
OTHERS = ["Ω", "Ã©", "Dveře", "Фасад", "屋根", "지붕", "หลังคา", "🎄🎅", "╔" + "═" * 60 + "╗"]
MARKED = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
RIG = "strips:\n  - {name: Façade, chip: WS2812B, pixels: 1}\n"


def texts(name):
    strips = "strips:\n" + "  - {name: a, chip: WS2812B, pixels: 1}\n" * 300
    yield name
    yield f"name: {name}\nstrips: []\n"
    yield f"# {name * 3}\n{strips}"
    yield f"{strips}name: {name}\n"
    yield f"# coding: cp1252\n{'#' * 70}\nname: {name}\n"


@pytest.mark.parametrize(
    ("encoding", "mark", "names"),
    [
        ("cp1252", "", WESTERN),
        ("utf-8", "", WESTERN + OTHERS),
        *[(encoding, "\ufeff", WESTERN + OTHERS) for encoding in MARKED],
    ],
)
@pytest.mark.parametrize("end", ["", "\x1a"])
def test_each_encoding(encoding, mark, names, end):
    for name in names:
        for text in texts(name):
            assert decode(f"{mark}{text}{end}".encode(encoding), "f") == text


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_with_no_mark_reads_as_it_did_in_releases(encoding):
    for name in WESTERN + OTHERS:
        for text in list(texts(name))[1:]:
            assert decode(text.encode(encoding), "f") == text


@settings(derandomize=True, deadline=None)
@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\r\x1a\ufeff")))
def test_utf_8_is_never_read_as_something_else(text):
    assert decode(text.encode(), "f") == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (RIG.encode("utf-32-le"), "lacks a byte-order mark"),
        (RIG.encode("utf-16")[:-1], "damaged"),
        (b"name: \x81\n", "not text in an encoding that is known"),
    ],
)
def test_what_is_not_read_is_told_how_to_be_saved(data, message):
    with pytest.raises(ConfigError, match=f"{message}.*Save it as UTF-8"):
        load_text(decode(data, "f"))


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (RIG.encode("utf-16"), "UTF-16"),
        (RIG.encode("utf-32"), "UTF-32"),
        (RIG.encode("cp1252"), "Windows-1252"),
        (RIG.replace("Façade", "Фасад").encode("cp1251"), "Windows-1252"),
        (RIG.encode() + b"# \xe9", "Windows-1252"),
        (RIG.encode("utf-8-sig"), None),
        (RIG.replace("ç", "c").encode("ascii"), None),
    ],
)
def test_check_notes_a_config_that_is_not_utf_8(data, name, tmp_path):
    path = tmp_path / "rig.yaml"
    path.write_bytes(data)
    note = f"note: {path} was read as {name}. Check its names, and save it as UTF-8\n" if name else ""
    assert cli("check", path).stderr == note
    result = cli("check", path, "--json")
    assert (result.stderr, len(json.loads(result.stdout)["strips"])) == (note, 1)
