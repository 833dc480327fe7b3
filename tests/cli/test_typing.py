"""What people type on the command line."""

import csv
import io
import json
import os
import re
import subprocess
import sys

import pytest
import typer
from rich.console import Console

from bridge.cli.main import app
from bridge.cli.report import screenful
from bridge.config.looks import KeptLook
from tests.support import packets as p
from tests.support.cli import cli, saved
from tests.support.configs import loopback, strip
from tests.support.process import COMMAND, eventually
from tests.support.rig import Rig


def commands(command=None, path=()):
    command = command or typer.main.get_command(app)
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*path, name))


@pytest.mark.parametrize(("path", "command"), list(commands()), ids=lambda each: str(each)[:20])
def test_help_is_in_whole_sentences(path, command):
    result = cli(*path, "-h")
    assert (result.exit_code, re.findall(r"(?m)^  .*\w\.\.\.$", result.stdout)) == (0, [])
    for text in (command.help, *(parameter.help for parameter in command.params)):
        assert re.fullmatch(r"(?s)[A-Z].* .*\.", text.strip())


def test_the_shell_completes_a_command():
    typed = {"_PIXELBRIDGE_COMPLETE": "complete_bash", "COMP_WORDS": "pixelbridge doc", "COMP_CWORD": "1"}
    assert subprocess.check_output([f"{sys.prefix}/bin/pixelbridge"], env=typed, text=True).split() == [
        "doctor"
    ]


@pytest.mark.parametrize("command", [["export", "qlcplus"], ["export", "csv"], ["waveform"]])
def test_an_output_destroys_no_file(command, tmp_path):
    config, show, link = (
        saved(tmp_path, strip(output={"driver": "spi"})),
        tmp_path / "show",
        tmp_path / "link",
    )
    for backup, text in (("show.bak", "a week's work"), ("show.bak1", "another")):
        show.write_text(text)
        assert backup in cli(*command, config, "-o", show).stderr
        assert (tmp_path / backup).read_text() == text != show.read_text()
    before = config.read_text()
    link.symlink_to(config)
    assert [cli(*command, config, "-o", each).exit_code for each in (config, link)] == [2, 2]
    assert config.read_text() == before


def test_csv_for_excel_and_for_scripts(tmp_path):
    config = saved(tmp_path, strip("Bühne"))
    plain, excel = cli("export", "csv", config), cli("export", "csv", config, "--excel")
    assert next(csv.DictReader(plain.stdout.splitlines()))["strip"] == "Bühne"
    assert "--excel" in plain.stderr
    assert excel.stdout_bytes == b"\xef\xbb\xbf" + plain.stdout_bytes


def test_after_init_the_bare_commands_find_its_file(tmp_path, monkeypatch, network):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bridge.system.service.CONFIG", "/nonexistent")
    assert "pixelbridge init" in cli("check").stderr
    assert cli("init", "--supply", "lots").exit_code == 2
    cli("init", "--supply", "2,5 A")
    assert json.loads(cli("check", "--json").stdout)["strips"][0]["limit_amperes"] == 2.5
    doctor = cli("doctor", "--json")
    assert (doctor.exit_code, "virtual" in json.loads(doctor.stdout)["findings"][0]["cause"]) == (1, True)
    run = network.host().spawn(*COMMAND, "run", stderr=subprocess.PIPE, text=True)
    assert "built-in config" in run.stderr.readline()
    assert "pixelbridge run pixelbridge.yaml" in run.stderr.readline()


def test_everyday_words(start, network):
    config = loopback(strip(pixels=1)) | {"http": {"listen": "127.0.0.1:8480"}}
    with network.host().inside():
        bridge = start(config, env={"PIXELBRIDGE_STATE_DIR": os.environ["PIXELBRIDGE_STATE_DIR"]})
        port = config["inputs"]["sacn"]["port"]
        cli("send", "--protocol", "E1.31", "--port", port, "--color", "Red", "--seconds", 0.2)
        eventually(lambda: bridge.wire() == b"\0\xff\0")
        cli("test", "solid", "--color", "blue", "--level", 0.2, "--url", "127.0.0.1")
        eventually(lambda: bridge.wire() == b"\0\0\x33")
        cli("test", "stop")
        assert json.loads(cli("monitor", "127.0.0.1", "--json").stdout)["strips"][0]["test"] is None


def test_chips_as_json():
    (chip,) = json.loads(cli("chips", "apa102", "--json").stdout)["chips"]
    assert (chip["name"], chip["clocked"], chip["drivers"]) == ("APA102", True, ["spi"])


@pytest.mark.parametrize("height", [10, 24, 70])
def test_monitor_has_the_failed_strip_first_and_marks_what_it_leaves_out(height):
    rig = Rig(*(strip(f"s{n}") for n in range(48)))
    rig.output("s40").broken = True
    rig.stream(0.2, *(lambda seq, u=u: p.sacn(u, [0] * 6, seq) for u in range(1, 49)))
    console = Console(file=io.StringIO(), width=100, height=height)
    console.print(screenful(rig.status(), console))
    text = console.file.getvalue()
    assert len(text.splitlines()) <= height
    assert re.findall(r"(?m)^ *(s\d+) ", text)[:2] == ["s40", "s0"]
    assert ("Use --once" in text) == (height < 70)
    assert text.count("sends zeros") == (height > 10)


def test_monitor_tells_the_schedules_look_from_a_strips_own():
    rig = Rig(strip("a"), strip("b"))
    rig.schedule(None, KeptLook())
    rig.show.looks.show({"b": KeptLook(effect="fire")}, rig.now)
    rig.wait(0.1)
    console = Console(file=io.StringIO(), width=120, height=40)
    console.print(screenful(rig.status(), console))
    rows = re.findall(r"(?m)^ *([ab]) +virtual +(\D+?) +\d", console.file.getvalue())
    assert rows == [("a", "the schedule's look"), ("b", "look fire")]
