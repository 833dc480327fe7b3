import re

import pytest

from tests.support import packets
from tests.support.configs import strip
from tests.support.ola import client, patch_output
from tests.support.process import eventually
from tests.support.timing import repeating


def test_ola_discovers_the_bridge_and_then_sends_to_it(desk, node, bridge_on, olad):
    """By default OLA sends Art-Net only to nodes that have answered its poll."""
    bridge = bridge_on(node, strip(pixels=1, patch={"artnet_universe": 1}))
    olad(desk, "artnet")
    patch_output(desk, 1)
    send = client(desk, 1)
    eventually(lambda: send("10,20,30") or bridge.wire() == bytes([20, 10, 30]), 30)


def test_an_ola_backup_takes_over_from_a_source_that_dies(network, desk, node, bridge_on, olad):
    bridge, spare = bridge_on(node, strip(pixels=1)), network.host()
    main = olad(desk, "e131")
    olad(spare, "e131")
    desk.run("ola_set_priority", "-d", 1, "-p", patch_output(desk, 1), "-o", 150)
    patch_output(spare, 1)
    send_main, send_spare = client(desk, 1), client(spare, 1)
    with repeating(lambda: send_spare("200,200,200")):
        with repeating(lambda: send_main("1,1,1")):
            eventually(lambda: bridge.metric("packets_dropped_total", reason="low_priority") > 10)
            assert (bridge.wire(), sorted(s["priority"] for s in bridge.status()["sources"])) == (
                b"\1\1\1",
                [100, 150],
            )
        main.kill()
        eventually(lambda: bridge.wire() == bytes([200] * 3))
        assert bridge.metric("signal_losses_total") == 0


@pytest.mark.parametrize(
    ("plugin", "output"),
    [
        ("e131", {"driver": "sacn", "interface": "eth0"}),
        ("e131", {"driver": "sacn", "host": "192.0.2.1"}),
        ("artnet", {"driver": "artnet", "host": "192.0.2.1", "universe": 1}),
    ],
)
def test_ola_receives_our_output(plugin, output, desk, node, bridge_on, olad, udp, tmp_path):
    olad(desk, plugin)
    desk.run("ola_patch", "-d", 1, "-p", 0, "-i", "-u", 1)
    (tmp_path / "show").touch()  # it may be read before the recorder has started
    desk.spawn("ola_recorder", "-r", tmp_path / "show", "-u", 1)
    bridge = bridge_on(node, strip(output=output))

    def recorded():
        udp.sendto(packets.ddp(0, [1, 2, 3, 4, 5, 6]), (node.address, 4048))
        return "1 1,2,3,4,5,6" in (tmp_path / "show").read_text()

    eventually(recorded)
    assert [source["protocol"] for source in bridge.status()["sources"]] == ["ddp"]


def test_ola_finds_the_strips_by_rdm_and_identifies_and_readdresses_one(desk, node, bridge_on, olad):
    def rdm(verb, *words):
        return desk.run(f"ola_rdm_{verb}", "-u", 0, *words, capture_output=True, text=True).stdout

    strips = [
        strip(name, 1, color_order="RGB", fixture={"mode": 4, "artnet_universe": 0, "channel": channel})
        for name, channel in (("a", 1), ("b", 21))
    ]
    strips.append(strip("map", 60, patch={"artnet_universe": 0, "start_channel": 101}))
    bridge = bridge_on(node, *strips, inputs={"artnet": {"rdm": True, "allow_programming": True}})
    olad(desk, "artnet")
    patch_output(desk, 0)
    uids = eventually(lambda: rdm("discover", "-f").split(), 60)
    labels = {rdm("get", "--uid", uid, "device_label").strip(): uid for uid in uids}
    assert labels == bridge.status()["rdm"]["uids"]
    first = ("--uid", labels["a"])
    rdm("set", *first, "identify_device", "true")
    eventually(lambda: any(bridge.wire()))
    assert not any(bridge.wire("b"))
    rdm("set", *first, "identify_device", "false")
    send, levels = client(desk, 0), "255,1,2,3,0,0,0,0,255,7,8,9"
    eventually(lambda: send(levels) or bridge.wire() == bytes([1, 2, 3]))
    rdm("set", *first, "dmx_start_address", 9)
    eventually(lambda: send(levels) or bridge.wire() == bytes([7, 8, 9]))
    assert "DMX Start Address: 9" in rdm("get", *first, "device_info")
    for _ in range(2):  # OLA asks for all four parts of this with one transaction number
        slots = re.findall(r"offset (\d+)", rdm("get", "--uid", labels["map"], "slot_info"))
        assert slots == [str(number) for number in range(180)]
    bridge.ask("DELETE", "/api/config/strips/b?keep")
    eventually(lambda: set(rdm("discover").split()) == {labels["a"], labels["map"]})  # its list, as it stands
