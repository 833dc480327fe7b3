"""The unit that waits for /dev/pio0, with its commands run against a stand-in for a Pi 5's modules."""

import os
import re
import shlex
import subprocess

from tests.support.configs import ROOT

UNITS = ROOT / "deploy/systemd"
# rp1-pio.c defers its probe until rp1-fw.c has a mailbox, and only then registers the device.
MODPROBE = """#!/bin/sh
case "$*" in *rp1_mailbox*rp1_pio*) (sleep 0.3; touch {device}) >/dev/null 2>&1 & ;; esac
"""


def settings(unit, key):
    return re.findall(rf"(?m)^{key}=(.*)$", (UNITS / unit).read_text())


def run_before_the_service(folder):
    """Run what the units that the service both wants and follows would run, as far as PIO goes."""
    wanted, after = (" ".join(settings("pixelbridge.service", key)).split() for key in ("Wants", "After"))
    for unit in sorted(set(wanted) & set(after)):
        module = re.fullmatch(r"modprobe@(\w+)\.service", unit)
        for command in [f"-modprobe -abq {module[1]}"] if module else settings(unit, "ExecStart"):
            words = shlex.split(command.removeprefix("-").replace("/dev/pio0", str(folder / "pio0")))
            subprocess.run(words, env={"PATH": f"{folder}:{os.defpath}"}, timeout=30)


def test_the_device_is_there_when_the_service_starts(tmp_path):
    (tmp_path / "modprobe").write_text(MODPROBE.format(device=tmp_path / "pio0"))
    (tmp_path / "modprobe").chmod(0o755)
    run_before_the_service(tmp_path)
    assert (tmp_path / "pio0").exists()


def test_it_cannot_keep_the_service_from_starting():
    assert settings("pixelbridge.service", "(?:Requires|Requisite|BindsTo)") == []
    assert int(*settings("pixelbridge-pio.service", "TimeoutStartSec")) <= 10


def test_systemd_accepts_it_and_skips_it_on_a_machine_with_no_rp1(needs):
    unit = UNITS / "pixelbridge-pio.service"
    analyze = needs("systemd-analyze")
    verified = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    assert (verified.returncode, verified.stderr) == (0, "")
    conditions = re.findall(r"(?m)^Condition.*", unit.read_text())
    tried = subprocess.run([analyze, "condition", *conditions], capture_output=True, text=True)
    assert ("Conditions failed" in tried.stderr) == (
        not os.path.exists("/sys/bus/platform/devices/1f00178000.pio")
    )
