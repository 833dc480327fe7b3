"""Starts OLA with one plugin, whose device is then number 1. Only for a private network namespace."""

import shutil
import subprocess

from tests.support.process import eventually

_PLUGINS = "artnet dummy e131 espnet ftdidmx gpio karate kinet milinst opendmx openpixelcontrol osc pathport"
_PLUGINS += " renard sandnet shownet spi stageprofi uartdmx usbdmx usbserial"


def start_olad(folder, plugin, prefix=()):
    for name in set(_PLUGINS.split()) - {plugin}:
        (folder / f"ola-{name}.conf").write_text("enabled = false\n")
    shutil.chown(folder, "olad")
    user = ["setpriv", "--reuid", "olad", "--regid", "nogroup", "--clear-groups"]
    command = [*prefix, *user, "olad", "-c", folder, "--no-http", "--no-register-with-dns-sd"]
    daemon = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        eventually(
            lambda: b"Device 1" in subprocess.run([*prefix, "ola_dev_info"], capture_output=True).stdout
        )
    except AssertionError:
        daemon.kill()
        raise
    return daemon
