"""The package as a user gets it: outside the checkout, with no extra."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import nullcontext

import pytest

from tests.support import netns
from tests.support.configs import ROOT
from tests.support.process import ANSWER_S, START_S, eventually, http


def run(*command, cwd=None):
    subprocess.run(command, cwd=cwd, check=True, timeout=600)


@pytest.fixture
def own_ports(request):
    """The demo's ports are fixed, so it runs inside this: a network of its own, where one can be made."""
    return request.getfixturevalue("network").host().inside() if netns.available() else nullcontext()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_demo_lights_virtual_strips(source, online, own_ports, tmp_path):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    elif shutil.which("git") and (ROOT / ".git").exists():
        requirement = f"git+file://{ROOT}"
    else:
        pytest.skip("needs git and a clone")
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        tmp_path / "venv/bin/python",
        "install",
        "-q",
        "--no-compile",
        requirement,
    )
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    with own_ports:
        demo = subprocess.Popen([tmp_path / "venv/bin/pixelbridge", "demo"], cwd=tmp_path, env=environment)
        try:
            seen = set()

            def moving():
                status, body, _ = http("http://127.0.0.1:8480/api/strips/floor/frame")
                seen.add(json.loads(body)["wire"].strip("0") if status == 200 else "")
                return len(seen - {""}) > 3

            eventually(moving, START_S)
        finally:
            demo.terminate()
        assert demo.wait(ANSWER_S) == 0
