"""Starts OLA with one plugin, whose device is then number 1. Only for a private network namespace."""

import re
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


def patch_output(host, universe, nth=0):
    listing = host.run("ola_dev_info", capture_output=True, text=True).stdout
    port = re.findall(r"port (\d+), OUT", listing)[nth]
    host.run("ola_patch", "-d", 1, "-p", port, "-u", universe)
    return port


def client(host, universe):
    """Returns a function that sends one frame."""
    process = host.spawn("ola_streaming_client", "-u", universe, stdin=subprocess.PIPE, text=True, bufsize=1)
    return lambda levels: print(levels, file=process.stdin) if process.poll() is None else None
