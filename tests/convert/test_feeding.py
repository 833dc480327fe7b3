"""`--feed-others`: the other controllers get their channels of a sequence, as xLights would send them."""

import random
import socket

import pytest

from bridge.config.errors import ConfigError
from bridge.config.load import load_file
from bridge.plan.rig import make_plan
from tests.convert.test_xlights import model, show
from tests.support import fseq
from tests.support.cli import cli
from tests.support.configs import plan, strip
from tests.support.process import ANSWER_S, COMMAND, START_S, eventually, http


def controller(name, kind, address, *outputs, more="", each=""):
    """`outputs` are pairs of a universe and its size."""
    own = f'NetworkType="{kind}" ComPort="{address}" {each}'
    networks = "".join(f'<network {own} BaudRate="{n}" MaxChannels="{size}"/>' for n, size in outputs)
    return f'<Controller Name="{name}" Protocol="{kind}" {more}>{networks}</Controller>'


def networks(own_channels=30):
    return "".join(
        [
            controller("own", "DDP", "127.0.0.1", (1, own_channels)),
            controller("falcon", "E131", "127.0.0.2", (10, 512), (11, 512), (12, 100), (13, 510), (40, 7)),
            controller("off", "DDP", "127.0.0.6", (2, 50), more='ActiveState="Inactive"'),
            controller("node", "ArtNet", "127.0.0.3", (0, 512), (1, 512)),
            controller("wled", "DDP", "127.0.0.4", (3, 30_001)),
            controller("fpp", "DDP", "127.0.0.5", (4, 11), each='KeepChannelNumbers="1"'),
        ]
    )


def imports(folder, networks, *options):
    result = cli("import", "xlights", show(folder, model("a", 1, 10), networks=networks), *options)
    assert result.exit_code == 0, result.stderr
    return result.stdout + result.stderr


def part_of(port, packet):
    """Return a packet's universe or offset, and its levels, by E1.31, Art-Net 4 and the DDP specification."""
    if port == 5568:
        return int.from_bytes(packet[113:115]), packet[126:]
    if port == 6454:
        return int.from_bytes(packet[14:16], "little"), packet[18:]
    return int.from_bytes(packet[4:8]), packet[10:]


def test_a_running_bridge_passes_each_controllers_bytes_on(tmp_path, network):
    path = tmp_path / "rig.yaml"
    imports(tmp_path, networks(), "--feed-others", "-o", path)
    inputs = "inputs: {sacn: {port: 15568}, artnet: {port: 16454}, ddp: {port: 14048}}"
    path.write_text(f"{path.read_text()}{inputs}\nidle: {{sequence: song}}\n")
    data = random.Random(1).randbytes(32_757)
    (tmp_path / "state/sequences").mkdir(parents=True)
    (tmp_path / "state/sequences/song.fseq").write_bytes(fseq.fseq([data] * 4))
    falcon = {10: (30, 542), 11: (542, 1054), 12: (1054, 1154), 13: (1154, 1664), 40: (1664, 1671)}
    wanted = {
        ("127.0.0.2", 5568): falcon,
        ("127.0.0.3", 6454): {0: (1721, 2233), 1: (2233, 2745)},
        ("127.0.0.4", 4048): {n: (2745 + n, min(2745 + n + 1440, 32_746)) for n in range(0, 30_001, 1440)},
        ("127.0.0.5", 4048): {32_746: (32_746, 32_757)},
    }
    host = network.host()
    host.spawn("env", f"PIXELBRIDGE_STATE_DIR={tmp_path / 'state'}", *COMMAND, "run", str(path))
    with host.inside():
        eventually(lambda: http("http://127.0.0.1:8480/healthz")[0] == 200, START_S)
        for address, parts in wanted.items():
            expected = {number: data[first:end] for number, (first, end) in parts.items()}
            got = {}
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stand_in:
                stand_in.bind(address)
                stand_in.settimeout(ANSWER_S)
                for count in range(400 * len(parts)):  # it is dark until the sequence has started
                    number, levels = part_of(address[1], stand_in.recv(2000))
                    got[number] = levels
                    if count > 2 * len(parts) and all(map(any, got.values())):
                        break
            assert got == expected, address


def test_they_are_not_paced_as_one_wire(tmp_path):
    """10,000 pixels on one wire would make 3 frames a second."""
    imports(tmp_path, networks(), "--feed-others", "-o", tmp_path / "rig.yaml")
    outputs = {each.name: output for each, output in make_plan(load_file(tmp_path / "rig.yaml")).outputs()}
    assert list(outputs) == ["a", "falcon", "falcon part 2", "falcon part 3", "node", "wled", "fpp"]
    assert min(output.budget.max_fps for output in outputs.values()) > 200


def test_an_update_goes_on_feeding_until_it_is_told_not_to(tmp_path):
    path = tmp_path / "rig.yaml"
    imports(tmp_path, networks(), "-o", path)
    assert "added 'wled'" in imports(tmp_path, networks(), "--update", path, "--feed-others")
    edited = networks(60).replace("127.0.0.4", "127.0.0.9").replace('"fpp"', '"garage"')
    said = imports(tmp_path, edited, "--update", path)
    strips = {each.name: each for each in load_file(path).config.strips}
    assert (strips["wled"].output.host, strips["wled"].patch.sequence_channel) == ("127.0.0.9", 2776)
    assert (strips["garage"].output.offset, "renamed 'fpp' to 'garage'" in said) == (32_776, True)
    assert imports(tmp_path, edited, "--update", path) == "no strip has changed\n"
    imports(tmp_path, edited, "--update", path, "--no-feed-others")
    assert [each.name for each in load_file(path).config.strips] == ["a"]


def test_multicast_its_priority_and_a_controller_too_large_for_a_strip(tmp_path):
    others = controller("m", "E131", "MULTICAST", (9, 510), more='Priority="120"')
    others += controller("wall", "DDP", "wall.local", (2, 200_000))
    imports(
        tmp_path, controller("own", "DDP", "", (1, 30)) + others, "--feed-others", "-o", tmp_path / "rig.yaml"
    )
    _, multicast, first, second = (each.output for each in load_file(tmp_path / "rig.yaml").config.strips)
    assert (multicast.host, multicast.universe, multicast.priority) == (None, 9, 120)
    assert (first.offset, second.offset, second.channels) == (0, 196_608, 3392)


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (controller("b", "DMX", "COM3", (250_000, 512)), "DMX cannot be sent"),
        (controller("b", "DDP", "127.0.0.2", (2, 9), more='ActiveState="xLights Only"'), "xLights Only"),
        (controller("b", "E131", "127.0.0.2", (2, 9), each='Enabled="No"'), "it is inactive"),
        (controller("b", "ArtNet", "MULTICAST", (2, 9)), "it has no address"),
        (controller("b", "E131", "127.0.0.1", (2, 9)), "it has the address of own"),
        (controller("b", "E131", "no such", (2, 9)), "are not valid"),
    ],
)
def test_a_controller_that_is_not_fed_is_named(other, reason, tmp_path):
    said = imports(tmp_path, controller("own", "DDP", "127.0.0.1", (1, 30)) + other, "--feed-others")
    assert reason in said
    assert "name: b" not in said


def test_an_output_cannot_send_more_channels_than_its_strip_has():
    with pytest.raises(ConfigError, match=r"output\.channels: must be at most 6"):
        plan(strip(output={"driver": "ddp", "host": "127.0.0.2", "channels": 7}))
