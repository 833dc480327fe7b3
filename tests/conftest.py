import gc
import itertools
import os
import shutil
import subprocess
import sys
import time
import zlib
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from bridge.system.command_socket import running_bridges
from tests.support import netns
from tests.support.configs import PYPROJECT, as_yaml, loopback
from tests.support.forks import Forked, Forker
from tests.support.process import Process
from tests.support.spidev import build_shim

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Quick:
    """`--quick` runs the tests that only compute, and samples those that have many costly cases.

    No test is marked for it. One is left out if it uses a fixture of `OUTSIDE_FIXTURES`, and is skipped at
    the moment that it would start a program or use the network, which Python's audit events tell.
    """

    OUTSIDE_FIXTURES = frozenset(("start", "fork", "network", "browser", "needs", "shim", "online"))
    OUTSIDE_EVENTS = frozenset(
        {"subprocess.Popen", "os.posix_spawn", "os.fork", "os.forkpty", "os.system", "os.exec"}
        | {"socket.bind", "socket.connect", "socket.sendto", "socket.getaddrinfo"}
    )
    CPU_SECONDS_A_FUNCTION = 0.1
    MOST_EXAMPLES = 10

    def __init__(self):
        self._cpu_seconds = Counter()
        self._is_in_a_test = False
        self._was_interrupted = False
        sys.addaudithook(self._skip_if_outside)

    def pytest_collection_modifyitems(self, config, items):
        """Leave tests out by their fixtures. Shuffle each function's cases, so that its first few vary."""
        config.hook.pytest_deselected(items=[item for item in items if self._uses_outside_fixture(item)])
        places = {self._function(item): place for place, item in enumerate(items)}
        items[:] = sorted(
            (item for item in items if not self._uses_outside_fixture(item)),
            key=lambda item: (places[self._function(item)], zlib.crc32(item.nodeid.encode())),
        )
        gc.freeze()  # the modules stay to the end, and need not be searched for garbage

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item):
        if self._cpu_seconds[self._function(item)] > self.CPU_SECONDS_A_FUNCTION:
            pytest.skip("--quick has run enough of this test's cases")
        # A profile cannot lower a test's own `max_examples`, and Hypothesis has no public way to.
        if own := getattr(item.obj, "_hypothesis_internal_use_settings", None):
            fewer = settings(own, max_examples=min(own.max_examples, self.MOST_EXAMPLES))
            item.obj._hypothesis_internal_use_settings = fewer

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        began = time.process_time()
        self._is_in_a_test = True
        try:
            return (yield)
        finally:
            self._is_in_a_test = False
            self._cpu_seconds[self._function(item)] += time.process_time() - began
            if self._was_interrupted:  # close what it left open now, as a later test may count open files
                self._was_interrupted = False
                gc.collect()

    def _skip_if_outside(self, event, _):
        if event in self.OUTSIDE_EVENTS and self._is_in_a_test:
            self._was_interrupted = True
            pytest.skip("--quick starts no program and uses no network")

    def _uses_outside_fixture(self, item):
        """A parameter that has a fixture's name does not count."""
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        return bool(self.OUTSIDE_FIXTURES.intersection(item.fixturenames).difference(parameters))

    @staticmethod
    def _function(item):
        return item.nodeid.partition("[")[0]


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a sample of the tests that only compute")


def pytest_configure(config):
    if config.getoption("quick"):
        config.pluginmanager.register(Quick())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """CI installs all but the kernel, so any other skip there means that something was not tested."""
    report = yield
    must_run_all = os.environ.get("CI") and not item.config.getoption("quick")
    if report.skipped and must_run_all and "needs a kernel" not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _own_state(tmp_path, monkeypatch):
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(tmp_path / "state"))
    monkeypatch.delenv("PIXELBRIDGE_TOKEN", raising=False)


def _is_of_this_job(pid):
    with suppress(OSError):  # it has just ended
        while pid not in (0, os.getpid()):
            pid = int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])
    return pid == os.getpid()


@pytest.fixture(autouse=True)
def _own_bridges(monkeypatch):
    """A command asks every bridge where its token is, and would wait 5 s for another job's frozen one."""
    monkeypatch.setattr(
        "bridge.system.token_search.running_bridges",
        lambda: [each for each in running_bridges() if _is_of_this_job(each.process.pid)],
    )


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
    with ExitStack() as stops:  # all of them, even if one will not stop
        for process in reversed(processes):
            stops.callback(process.stop)


@pytest.fixture(scope="session")
def forker():
    forker = Forker()
    yield forker
    forker.close()


@pytest.fixture
def fork(forker, tmp_path):
    """Starts a bridge on the YAML that follows `strips:`, and ends it after the test."""
    bridges, numbers = [], itertools.count()

    def fork(strips, **inputs):
        config, folder = loopback(inputs=inputs), tmp_path / f"bridge{next(numbers)}"
        config["http"]["announce"] = False
        folder.mkdir()
        bridges.append(Forked(forker, config, folder, text=as_yaml(config, strips)))
        return bridges[-1]

    yield fork
    for bridge in bridges:
        bridge.stop()
    for bridge in bridges:
        assert "Traceback" not in bridge.log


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
