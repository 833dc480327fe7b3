"""A running bridge and a real broker. The test sends what Home Assistant would."""

import json
import signal
import socket
import ssl
import subprocess

import pytest

from bridge.control.integrations.homeassistant.connection import tls_context
from tests.support import packets as p
from tests.support.card import numbered
from tests.support.configs import free_port, loopback, strip
from tests.support.mosquitto import PASSWORD, USER, Broker, login
from tests.support.process import eventually

ODD = "b/+#{{ 1 }}"


@pytest.fixture
def bridge(start, broker, tmp_path):
    playlists = [{"name": "show", "sequences": ["one"]}]
    strips = (strip(color_order="RGB", on_loss={"after_s": 600}), strip(ODD))
    bridge = start(loopback(*strips, mqtt=login(broker, tmp_path), playlists=playlists))
    eventually(broker.is_online)
    return bridge


def becomes(read, wanted):
    eventually(lambda: read() == wanted)


def test_a_light_is_driven_and_follows_changes_from_anywhere(bridge, broker):
    assert broker.entities().keys() == {
        "a",
        ODD,
        "Master",
        "Blackout",
        "Play",
        "Next",
        "Song",
        "Clear the looks",
        "Current",
        "Problem",
    }
    assert broker.state("a")["state"] == "OFF"
    broker.order("a", {"state": "ON", "color": {"r": 255, "g": 80, "b": 0}, "brightness": 51})
    becomes(bridge.wire, bytes([51, 16, 0] * 2))
    lit = {
        "state": "ON",
        "color_mode": "rgb",
        "color": {"r": 255, "g": 80, "b": 0},
        "brightness": 51,
        "effect": "solid",
    }
    becomes(lambda: broker.state("a"), lit)
    broker.order("a", {"state": "OFF"})
    becomes(lambda: (broker.state("a")["state"], bridge.wire()), ("OFF", bytes(6)))
    broker.order("a", {"state": "ON"})
    becomes(lambda: broker.state("a"), lit)
    bridge.call("PUT", "/api/look", {"effect": "fire"})
    becomes(lambda: broker.state(ODD)["effect"], "fire")
    broker.order("a", {"state": "ON", "color": {"r": 0, "g": 0, "b": 255}})
    becomes(bridge.wire, bytes([0, 0, 51] * 2))
    broker.order("Clear the looks", "PRESS")
    becomes(lambda: broker.state("a")["state"], "OFF")
    eventually(lambda: bridge.send("ddp", p.ddp(0, b"\xff" * 6)) or broker.state("a")["state"] == "ON")


def test_off_covers_the_idle_loop_and_on_gives_it_back(bridge, broker):
    bridge.call("PUT", "/api/sequences/one", numbered(7, 8))
    bridge.call("PATCH", "/api/config/settings", {"idle": {"sequence": "one"}})
    becomes(lambda: broker.state("a")["state"], "ON")
    for state, level in (("OFF", 0), ("ON", 7)):
        broker.order("a", {"state": state})
        becomes(lambda: (broker.state("a")["state"], bridge.wire()[0]), (state, level))


def test_the_master_the_choice_and_the_sensors(bridge, broker):
    for name in ("one", "show", "None"):
        bridge.call("PUT", f"/api/sequences/{name}", numbered(200, 8))
    becomes(lambda: broker.entity("Play")["options"], ["Off", "show", "None.fseq", "one", "show.fseq"])
    for option, playlist in (("show", "show"), ("show.fseq", None)):
        broker.order("Play", option)
        becomes(lambda: broker.state("Play"), option)
        assert bridge.status()["playback"]["playlist"] == playlist
    broker.order("Master", "50")
    becomes(lambda: (bridge.wire()[0], broker.state("Master")), (100, "50"))
    eventually(lambda: float(broker.state("Current")) > 0, 30)  # it is published every 10 s
    broker.order("Blackout", "ON")
    becomes(lambda: (bridge.wire()[0], broker.state("Blackout")), (0, "ON"))
    # A stall of a busy machine is a problem too, for 10 s.
    eventually(lambda: broker.state("Problem") == {"state": "OFF", "reason": ""}, 60)
    broker.order("Play", "show")
    becomes(lambda: broker.state("Play"), "show")
    bridge.call("DELETE", "/api/sequences/one")
    eventually(lambda: "skips 'one'" in broker.state("Problem")["reason"])
    assert broker.state("Problem")["state"] == "ON"


def test_bad_and_retained_orders_do_nothing(bridge, broker):
    for name, payload in (
        ("a", "{"),
        ("a", {"state": "ON", "effect": "x"}),
        ("Master", "nan"),
        ("Play", "../x"),
    ):
        broker.order(name, payload)
    broker.order("Master", "40")
    becomes(lambda: broker.state("Master"), "40")
    assert (bridge.stop(), "Traceback" in bridge.log, bridge.log.count("is not carried out")) == (0, False, 1)
    becomes(broker.is_online, False)
    broker.order("Blackout", "ON", "--retain")
    bridge.launch()
    eventually(broker.is_online)
    broker.order("Master", "60")
    becomes(lambda: broker.state("Master"), "60")
    assert (bridge.status()["master"]["blackout"], bridge.wire()) == (False, bytes(6))
    bridge.stop(signal.SIGKILL)
    becomes(broker.is_online, False)


def test_a_rename_keeps_the_entity_and_a_removal_takes_it_away_even_while_stopped(bridge, broker):
    before = broker.entity("a")["unique_id"]
    bridge.call("PATCH", "/api/config/strips/a", {"name": "eaves"})
    assert broker.entity("eaves")["unique_id"] == before
    bridge.stop()
    bridge.path.write_text(
        json.dumps(bridge.config | {"strips": [bridge.config["strips"][0] | {"name": "porch"}]})
    )
    bridge.launch()
    assert broker.entity("porch")["unique_id"] == before
    eventually(lambda: ODD not in broker.entities())
    broker.topics.clear()
    broker.publish("homeassistant/status", "online")
    eventually(lambda: len(broker.entities()) == 9)


def test_a_broker_that_freezes_or_restarts_costs_no_frame_and_is_rejoined(bridge, broker):
    def send_frames(first):
        for number in range(first, first + 50):
            bridge.send("sacn", p.sacn(1, [number] * 6, number))
            becomes(bridge.wire, bytes([number] * 6))

    broker.process.send_signal(signal.SIGSTOP)
    send_frames(1)
    broker.stop()
    eventually(lambda: bridge.metric("fault_active", kind="broker_down"))
    send_frames(51)
    broker.start()
    eventually(broker.is_online)
    assert (bridge.metric("frames_output_total", strip="a"), bridge.metric("frames_dropped_total")) == (
        100,
        0,
    )
    assert (bridge.status()["mqtt"], bridge.status()["hints"]) == ({"connected": True}, [])


def test_the_password_from_the_page_is_never_shown(start, broker):
    bridge = start(loopback(strip()))
    mqtt = {"host": "127.0.0.1", "port": broker.port, "username": USER}
    refused = bridge.call(
        "PATCH", "/api/config/settings", {"mqtt": mqtt | {"password_file": "/etc/hostname"}}
    )
    assert (refused[0], "only in the file itself" in refused[1]) == (400, True)
    bridge.call("PUT", "/api/config/mqtt-password", {"password": "s3cret but wrong"})
    bridge.call("PATCH", "/api/config/settings", {"mqtt": mqtt})
    hint = eventually(lambda: bridge.status()["hints"])[0]["text"]
    assert "refuses the user name or the password" in hint
    bridge.call("PUT", "/api/config/mqtt-password", {"password": PASSWORD})
    eventually(broker.is_online)
    routes = ("/metrics", "/api/status", "/api/system", "/api/config")
    assert "s3cret" not in hint + bridge.log + str(broker.topics) + "".join(
        bridge.call("GET", r)[1] for r in routes
    )
    assert (bridge.state / "state.db").stat().st_mode & 0o077 == 0


@pytest.fixture
def tls_broker(needs, tmp_path):
    """Yield a broker whose authority and leaf are made as mosquitto-tls(7) says, and its TLS port."""
    for command in (
        "req -new -x509 -days 2 -extensions v3_ca -nodes -subj /CN=authority -keyout ca.key -out ca.crt",
        "genrsa -out server.key 2048",
        "req -out server.csr -key server.key -new -subj /CN=localhost",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt -days 2",
    ):
        subprocess.run([needs("openssl"), *command.split()], cwd=tmp_path, check=True)
    port = free_port(socket.SOCK_STREAM)
    listener = f"listener {port} 127.0.0.1\ncertfile {tmp_path}/server.crt\nkeyfile {tmp_path}/server.key"
    broker = Broker(needs("mosquitto"), tmp_path, listener)
    yield broker, port
    broker.stop()


@pytest.mark.parametrize("is_trusted", [True, False])
def test_tls_checks_the_brokers_certificate(start, tls_broker, tmp_path, is_trusted):
    broker, port = tls_broker
    env = {"SSL_CERT_FILE": str(tmp_path / "ca.crt")} if is_trusted else {}
    mqtt = login(broker, tmp_path, host="localhost", port=port, tls=True)
    bridge = start(loopback(strip(), mqtt=mqtt), env=env)
    eventually(broker.is_online if is_trusted else lambda: "trust its authority" in bridge.log)


def test_tls_takes_mosquittos_recipe_where_python_is_strict(tls_broker, tmp_path, monkeypatch):
    def shake_hands(context, name):
        with socket.create_connection(("127.0.0.1", tls_broker[1])) as sock:
            context.wrap_socket(sock, server_hostname=name).close()

    strict = ssl.create_default_context(cafile=tmp_path / "ca.crt")
    strict.verify_flags |= ssl.VERIFY_X509_STRICT  # the default from Python 3.13
    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(strict, "localhost")
    monkeypatch.setattr(ssl, "create_default_context", lambda: strict)
    shake_hands(tls_context(), "localhost")
    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(tls_context(), "another")
