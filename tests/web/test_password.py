"""The password, and the keys that it is traded for."""

import hashlib
import json
import re
import subprocess
from http.client import HTTPConnection

from bridge.system.login import LoginLimit
from tests.support.cli import cli
from tests.support.configs import loopback, strip
from tests.support.process import COMMAND, eventually, http
from tests.support.stored import stored


def unlock(bridge, typed, address="127.0.0.1"):
    connection = HTTPConnection(bridge.url.removeprefix("http://"), source_address=(address, 0))
    connection.request("POST", "/api/unlock", json.dumps({"password": typed}))
    reply = connection.getresponse()
    return reply.status, json.load(reply).get("token")


def works(bridge, key):
    return http(f"{bridge.url}/api/config", headers={"Authorization": f"Bearer {key}"})[0] == 200


def test_it_is_stored_with_scrypt_and_its_keys_outlive_a_restart_but_not_a_change(start, monkeypatch):
    bridge = start(loopback(strip()))
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))
    token = (bridge.state / "token").read_text().strip()
    assert [unlock(bridge, ""), cli("password", "--url", bridge.url, input="short\n").exit_code] == [
        (403, None),
        2,
    ]
    assert cli("password", "--url", bridge.url, input="caf\u00e9 au lait\n").exit_code == 0
    kept = stored(bridge.state)["password"]
    digest = hashlib.scrypt(
        "café au lait".encode(),
        salt=bytes.fromhex(kept["salt"]),
        n=32768,
        r=8,
        p=1,
        maxmem=1 << 26,
        dklen=32,
    )
    assert (kept["version"], kept["digest"]) == (1, digest.hex())
    code = re.search(r"the code ([\d ]+)", cli("token", "--qr").stdout)[1]
    keys = [unlock(bridge, typed)[1] for typed in ("cafe\u0301 au lait", code)]
    bridge.stop()
    bridge.launch()
    assert (token in keys, [works(bridge, key) for key in (*keys, keys[0][:-1], f"0{keys[0]}")]) == (
        False,
        [True, True, False, False],
    )
    own = json.loads(bridge.call("PUT", "/api/password", {"password": "something else"})[1])["token"]
    assert [works(bridge, key) for key in (*keys, own, token)] == [False, False, True, True]
    assert "au lait" not in bridge.log


def test_a_stranger_is_slowed_and_the_owner_is_not(start):
    bridge = start(loopback(strip()))
    bridge.call("PUT", "/api/password", {"password": "the right one"})
    statuses = [unlock(bridge, "a guess", "127.0.0.2")[0] for _ in range(12)]
    assert (statuses[:3], statuses.count(429) > 4, unlock(bridge, "the right one")[0]) == (
        [403] * 3,
        True,
        200,
    )


def test_a_day_of_guessing_gets_about_one_guess_a_minute():
    guesses = LoginLimit()
    taken = sum(not guesses.begin("192.0.2.1", second) for second in range(86_400))
    assert (1440 <= taken <= 1450, guesses.begin("192.0.2.2", 86_400)) == (True, 0)


def test_the_demo_prints_a_link_that_unlocks_it(network):
    host = network.host()
    demo = host.spawn(*COMMAND, "demo", stdout=subprocess.PIPE, text=True)
    code = re.fullmatch(r"Open http://127.0.0.1:8480/#pair=(\d+) .*\n", demo.stdout.readline())[1]
    with host.inside():
        assert eventually(lambda: http("http://127.0.0.1:8480/api/pair", "POST", {"code": code})[0]) == 200
