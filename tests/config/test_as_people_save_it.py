import json
import resource
import subprocess

import pytest

from bridge.config.edit import change_strip
from bridge.config.encoding import decode
from bridge.config.errors import ConfigError
from bridge.config.load import load_text
from tests.support.configs import plan_text, strip
from tests.support.process import COMMAND

CLEAN = """\
name: no
strips:
  - name: Façade
    chip: TX1812ZM
    pixels: 10
    brightness: 0.5
    patch: {artnet_universe: 291}
    on_loss: {action: color, color: "#ff8000"}
    layout: {reverse: true}
"""
ENCODINGS = ["utf-8-sig", "utf-16", "utf-32", "cp1252"]


def read(data):
    (made,) = (plan := plan_text(decode(data, "rig.yaml"))).strips
    return plan.config.name, made.chip, made.settings.model_copy(update={"chip": ""})


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert read(CLEAN.replace("\n", line_end).encode(encoding)) == read(CLEAN.encode())


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("TX1812ZM", "tx1812zm"),
        ("action: color", "Action: COLOR"),
        ("strips:", "Strips:"),
        ("10", '"10"'),
        ("10", "010"),
        ("0.5", "'.5'"),
        ("291", "1:2:3"),
        ("true", "Yes"),
        ('"#ff8000"', "\u201c#FF8000\u201d"),
        ("Façade", "\u2018Fac\u0327ade\u2019"),
        ("pixels: 10", "pixels:\t10\t# ten"),
        ("    pixels: 10", "\u00a0\u00a0\u00a0\u00a0pixels:\u00a010\u200b"),
    ],
)
def test_what_reads_as_meant_can_also_be_edited(clean, typed):
    text = CLEAN.replace(clean, typed)
    assert read(text.encode()) == read(CLEAN.encode())
    assert read(text.encode())[0] == "no"
    edited = change_strip(load_text(text), "Façade", {"on_loss": {"action": "color"}, "gamma": 2}).text
    assert read(edited.encode()) == read(f"{CLEAN}    gamma: 2".encode())


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("    pixels", "\tpixels", "5: .*indented with a tab"),
        ("0.5", "0,5", "6: .*decimal point"),
        ("{reverse: true}", "{zigzag: 1,000}", "9: .*comma in a number"),
        ("pixels: 10", "pixels: 1.000", "5: .*Write 1000 or 1"),
        ("brightness: 0.5", "power: {limit_ma: 4.000}", "6: .*Write 4000 or 4"),
        ("Façade", "\u201cbar #1\u201d", "3: .*curly quote"),
        ("Façade", "\u201cbar: left\u201d", "3: .*curly quote"),
        (
            '{action: color, color: "#ff8000"}',
            "\n      action: color\n      color: #ff8000",
            "10: .*in quotes",
        ),
        ("artnet_universe: 291", "sacn_universe: 1:2:3", "7: .*whole number"),
        ("brightness: 0.5", "PIXELS: 11", "6: .*already set on line 5"),
        ("brightness: 0.5", "brightness:", "6: .*not empty"),
        ("name: no", "name: !!python/name:os.system", "1: .*tags"),
        ("name: no\n", "name: no\n---\n", "3: a second document"),
        ("name: no", "name: &a [*a]", "1: .*no anchor"),
        ("name: no", "name: \x07", "1: .*control character"),
    ],
)
def test_what_cannot_be_read_is_named(clean, typed, message):
    with pytest.raises(ConfigError, match=f"rig.yaml:{message}"):
        read(CLEAN.replace(clean, typed).encode())


def rig(count, **options):
    return json.dumps({"strips": [strip(str(n), **options) for n in range(count)]})


def segments(**layout):
    return {"pixels": 1000, "segments": [{"pixels": 1, "layout": layout}] * 1000}


HUGE = {
    "size": lambda: "#" * (3 << 20),
    "nesting": lambda: "strips: " + "[" * 500_000,
    "aliases": lambda: (
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
    ),
    "values": lambda: "strips: [" + "1," * 900_000 + "]",
    "strips": lambda: "strips: [&a {name: a, chip: WS2811, pixels: 1}" + ", *a" * 5000 + "]",
    "pixels": lambda: rig(100, pixels=65_536),
    "null pixels": lambda: rig(1, **segments(null_end=65_536)),
    "console pixels": lambda: rig(1, **segments(map="65535")),
    "universes": lambda: rig(60, pixels=10_000, patch={"sacn_universe": 1, "universe_size": 1}),
}


@pytest.mark.parametrize("what", HUGE)
def test_past_a_limit_is_refused_under_a_cap_on_memory_and_cpu(what, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))

    (tmp_path / "rig.yaml").write_text(HUGE[what]())
    result = subprocess.run(
        [*COMMAND, "check", tmp_path / "rig.yaml"], capture_output=True, text=True, preexec_fn=cap
    )
    assert (result.returncode, "limit" in result.stderr) == (2, True), result.stderr[-500:]
