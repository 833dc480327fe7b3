"""Follows each page of the manual from top to bottom, on a host with no link to this machine's network."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

from bridge.cli.main import app
from tests.support import fseq
from tests.support.configs import ROOT, plan_text
from tests.support.manual import PAGES, blocks
from tests.support.process import START_S, eventually, http

NOT_RUN = r"\b(sudo|docker|kubectl|make|pip|venv)\b"  # these change the machine, and are for the guests
RUNNING = r"pixelbridge (monitor|test|look|level|scene|play|record|sequences)|curl"
RIG = "strips: [{name: shelf, chip: WS2812B, pixels: 60}]"
FILES = {"cfg.json": "wled-cfg.json", "ledmap.json": "wled-ledmap.json"}
FILES |= {name: name for name in ("co-pixelStrings.json", "ci-universes.json")}


def by_name(page):
    return page.name


def has_commands(page):
    return any(kind == "sh" and not re.search(NOT_RUN, text) for kind, text in blocks(page))


class Reader:
    """Someone with two terminals, and the files that the pages speak of."""

    def __init__(self, host, folder):
        self._host, self._bridge, self.folder = host, None, folder
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        env = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
        self._options = {"cwd": folder, "env": env | {"PATH": path, "HOME": str(folder)}}
        for name, source in FILES.items():
            shutil.copy(ROOT / "tests/data" / source, folder / name)
        shutil.copytree(ROOT / "tests/data/show", folder / "Show")
        shutil.copytree(ROOT / "configs", folder / "configs")
        for path in ("finale", "Show/opener", "Show/carol", "Show/finale"):
            (folder / f"{path}.fseq").write_bytes(fseq.fseq([fseq.frame(n, 180) for n in range(40)]))

    def types(self, commands):
        """Returns what they printed. A `run` at their end is left running."""
        commands, _, config = commands.partition("pixelbridge run ")
        if re.search(RUNNING, commands) and not self._bridge:
            (self.folder / "running.yaml").write_text(RIG)
            self._run("running.yaml")
        done = self._host.run(
            "sh", "-ec", commands, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, **self._options
        )
        if config:
            self._run(config.strip())
        return done.stdout.decode()

    def _run(self, config):
        self._bridge = self._host.spawn("pixelbridge", "run", config, **self._options)
        with self._host.inside():
            eventually(lambda: http("http://127.0.0.1:8480/healthz")[0] == 200, START_S)


@pytest.mark.parametrize("page", list(filter(has_commands, PAGES)), ids=by_name)
def test_the_commands_run_and_print_what_the_page_says(page, network, needs, tmp_path):
    needs("curl")
    reader, printed = Reader(network.host(), tmp_path), ""
    for kind, text in blocks(page):
        if kind == "yaml" and (name := re.match(r"# (\S+\.yaml)\n", text)):
            (tmp_path / name[1]).write_text(text)
        elif kind == "sh" and not re.search(NOT_RUN, text):
            printed = reader.types(text)
        elif kind == "text":
            assert " ".join(text.split()) in " ".join(printed.split())


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_the_configs_load(page):
    assert {block.kind for block in blocks(page)} <= {"sh", "text", "yaml", "ini", "python"}
    for kind, text in blocks(page):
        if kind == "yaml":
            assert plan_text(text).strips


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_every_command_flag_target_and_file_that_is_named_exists(page):
    """Also those in running text, and in blocks that are not run."""
    text = page.read_text()
    lines = [line for kind, block in blocks(page) if kind == "sh" for line in block.splitlines()]
    for line in lines + re.findall(r"`([^`\n]+)`", text):
        if found := re.match(r"(?:sudo (?:/opt/\S*/)?|docker compose exec .* )?pixelbridge (.*)", line):
            command, words = typer.main.get_command(app), shlex.split(found[1], comments=True)
            while words and hasattr(command, "commands") and not words[0].startswith("-"):
                command = command.commands[words.pop(0)]
            flags = {flag for each in command.params for flag in each.opts}
            assert {word for word in words if word.startswith("-")} <= flags, line
        elif found := re.match(r"make ([\w-]+)", line):
            assert f"\n{found[1]}:" in (ROOT / "Makefile").read_text(), line
    for path in re.findall(r"(?<![\w/])(?:configs|deploy|bridge|tests)/[a-z0-9_/.-]*[a-z](?![\w/])", text):
        assert (ROOT / path).exists(), path


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_installing_does_not_depend_on_the_day(page):
    """An image's package lists are those of its build, and piwheels lags behind PyPI."""
    for text in (text for kind, text in blocks(page) if kind == "sh"):
        assert "apt install" not in text.partition("apt update")[0]
        assert all("--prefer-binary" in line for line in text.splitlines() if "pip install" in line)


def test_a_dark_strip_leads_to_the_selftest_and_the_older_part():
    advice = (ROOT / "docs/first-light.md").read_text().partition("## If it stays dark")[2]
    assert "pixelbridge selftest" in advice and "WS2812B-OLD" in advice
