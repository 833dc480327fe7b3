"""Finding the page, and getting into it, from a phone."""

import json
import re
import socket
import struct

import numpy as np
import pytest
import zxingcpp

from bridge.system.login import Pairing
from tests.support.cli import cli
from tests.support.configs import loopback, strip
from tests.support.process import eventually, http

QUESTION = struct.pack(">6H", 7, 0, 1, 0, 0, 0) + b"%s\5local\0\0\1\0\1"  # RFC 6762, 5.1: a one-shot query


def scanned(text):
    """A block is a light module, as on a dark terminal."""
    lines = [line for line in text.splitlines() if set(line) <= set(" ▀▄█")]
    rows = [[character in lit for character in line] for line in lines for lit in ("▀█", "▄█")]
    picture = np.kron(np.array(rows, np.uint8) * 255, np.ones((6, 6), np.uint8))
    return zxingcpp.read_barcode(picture).text


def test_the_qr_code_pairs_once_and_the_token_is_in_no_url_or_log(start, monkeypatch):
    bridge = start(loopback(strip()))
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))
    shown, token = (
        eventually(lambda: cli("token", "--qr").stdout),
        (bridge.state / "token").read_text().strip(),
    )
    typed = re.search(r"enter the code (\d{4} \d{4})", shown)[1]
    assert scanned(shown) == f"{bridge.url}/#pair={typed.replace(' ', '')}"
    answers = [http(f"{bridge.url}/api/pair", "POST", {"code": typed}) for _ in range(2)]
    key = json.loads(answers[0][1])["token"]
    assert http(f"{bridge.url}/api/config", headers={"Authorization": f"Bearer {key}"})[0] == 200
    assert answers[1][0] == 403 and token not in shown + bridge.log + key
    assert typed.replace(" ", "") not in bridge.log


@pytest.mark.parametrize(
    ("wrong", "later_s", "works"), [(0, 599, True), (0, 600, False), (9, 0, True), (10, 0, False)]
)
def test_a_code_expires_and_takes_few_guesses(wrong, later_s, works):
    pairing = Pairing()
    assert not pairing.redeem("", 0)
    code = pairing.new_code(0)
    assert not any(pairing.redeem("é" * n, 0) for n in range(wrong))
    assert pairing.redeem(code, later_s) == works


def look_up(phone, name):
    """The address in the answer, or None."""
    with phone.inside(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(phone.address))
        udp.settimeout(0.5)
        udp.sendto(QUESTION % (bytes([len(name)]) + name.encode()), ("224.0.0.251", 5353))
        try:
            found = re.search(rb"(?s)\x00\x01[\x00\x80]\x01....\x00\x04(....)", udp.recv(1500))
        except TimeoutError:
            return None
        return socket.inet_ntoa(found[1])


def test_two_bridges_of_one_name_are_both_found_until_one_is_told_not_to_be(start, network):
    phone, config = network.host(), {"name": "Bühne links", "strips": [strip()]}
    for name in ("buhne-links", "buhne-links-2"):
        with network.host().inside() as host:
            bridge = start(config, url="http://127.0.0.1:8480")
        assert f"serving HTTP on http://{host.address}:8480" in eventually(lambda b=bridge: b.log)
        eventually(lambda b=bridge, n=name: f"announced as http://{n}.local:8480" in b.log, 30)
        assert eventually(lambda n=name: look_up(phone, n)) == host.address
    with host.inside():
        bridge.call("PATCH", "/api/config/settings", {"http": {"announce": False}})
    eventually(lambda: not look_up(phone, "buhne-links-2"))
    assert eventually(lambda: look_up(phone, "buhne-links"))


def test_a_page_on_loopback_opens_no_mdns_socket(start, network):
    with network.host().inside() as host:
        bridge = start({"http": {"listen": "127.0.0.1:8480"}, "strips": [strip()]})
        eventually(lambda: bridge.status()["uptime_s"] > 2)
    assert ":5353" not in host.run("ss", "-lun", capture_output=True, text=True).stdout
