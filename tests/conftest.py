import os
import shutil
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests.support import netns
from tests.support.configs import PYPROJECT
from tests.support.process import Process
from tests.support.spidev import build_shim

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs all but the kernel, so any other skip there means that something was not tested."""
    report = yield
    if report.skipped and os.environ.get("CI") and "needs a kernel" not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _own_state(tmp_path, monkeypatch):
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(tmp_path / "state"))
    monkeypatch.delenv("PIXELBRIDGE_TOKEN", raising=False)


@pytest.fixture(scope="session")
def shim(tmp_path_factory):
    """The environment that puts a stand-in behind the spidev ioctls."""
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    return build_shim(tmp_path_factory.mktemp("shim"))


@pytest.fixture
def start(tmp_path):
    """Starts the bridge as its own process, and ends it after the test."""
    processes = []

    def start(config, **options):
        folder = tmp_path / f"bridge{len(processes)}"
        folder.mkdir()
        processes.append(Process(config, folder, **options))
        return processes[-1]

    yield start
    for process in processes:
        process.stop()


@pytest.fixture
def network():
    if not netns.available():
        pytest.skip("needs root and iproute2, to make a private network")
    made = netns.Network()
    yield made
    made.remove()


@pytest.fixture(scope="session")
def online(tmp_path_factory):
    """Skips unless pip can fetch all that the package names. A local mirror may have only some of it."""
    wanted = PYPROJECT["build-system"]["requires"] + PYPROJECT["project"]["dependencies"]
    options = ["--no-deps", "--retries=0", "--timeout=10", "--dest", tmp_path_factory.mktemp("online")]
    fetch = subprocess.run([sys.executable, "-m", "pip", "download", *options, *wanted], capture_output=True)
    if fetch.returncode:
        pytest.skip("needs pip's index")


@pytest.fixture
def needs():
    def needs(*programs):
        """Returns the first one's path."""
        paths = {
            name: shutil.which(name, path=f"{sys.prefix}/bin:{os.environ['PATH']}:/usr/sbin")
            for name in programs
        }
        if missing := [name for name, path in paths.items() if not path]:
            pytest.skip(f"needs {' and '.join(missing)}")
        return paths[programs[0]]

    return needs


@pytest.fixture
def patched():
    """A command that is the bridge, with some Python run first to plant a fault."""
    return lambda code: [
        sys.executable,
        "-c",
        f"import os, sys, time\n{code}\nfrom bridge.cli.main import main\nmain()",
    ]
