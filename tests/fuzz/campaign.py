"""`make fuzz`: a bounded atheris run of each target. An input that fails is left in build/fuzz."""

import logging
import subprocess
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

import atheris

ONE_TARGET = sys.argv[1:2] == ["--one"]

with atheris.instrument_imports(include=["bridge"]) if ONE_TARGET else nullcontext():
    from tests.fuzz.targets import TARGETS


def fuzz(name, corpus):
    target, seeds, runs = TARGETS[name]
    for number, seed in enumerate(seeds):
        Path(corpus, str(number)).write_bytes(seed)
    Path("build/fuzz").mkdir(parents=True, exist_ok=True)
    limits = [f"-runs={runs}", "-max_total_time=900", "-max_len=4096", "-timeout=20", "-seed=1"]
    logging.disable()
    atheris.Setup([name, corpus, *limits, f"-artifact_prefix=build/fuzz/{name}-"], target)
    atheris.Fuzz()


def campaign(names):
    failed = False
    for name in names:
        with tempfile.TemporaryDirectory() as corpus:  # libFuzzer ends the process, so each has its own
            command = [sys.executable, "-m", "tests.fuzz.campaign", "--one", name, corpus]
            result = subprocess.run(command, capture_output=True, text=True, errors="replace")
        lines = (result.stderr + result.stdout).splitlines()
        print(
            f"{name}:",
            "\n".join(lines[-40:] if result.returncode else [s for s in lines if s.startswith("Done")]),
            flush=True,
        )
        failed = failed or result.returncode
    sys.exit(bool(failed))


if __name__ == "__main__":
    fuzz(*sys.argv[2:]) if ONE_TARGET else campaign(sys.argv[1:] or TARGETS)
