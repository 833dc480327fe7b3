import subprocess
import xml.etree.ElementTree as ET

from tests.support import packets
from tests.support.configs import strip


def test_tshark_reads_our_poll_replies(node, bridge_on, udp, needs, tmp_path):
    needs("tshark", "text2pcap")
    bridge_on(node, strip(pixels=340, patch={"artnet_universe": "1:2:15"}), name="stage-left")
    udp.bind(("", 6454))
    udp.sendto(packets.artpoll(), ("192.0.2.255", 6454))
    replies = [
        data for data, sender in (udp.recvfrom(999) for _ in range(3)) if sender == (node.address, 6454)
    ]
    dump = "".join(f"0000 {reply.hex(' ')}\n" for reply in replies)
    subprocess.run(
        ["text2pcap", "-q", "-u", "6454,6454", "-", tmp_path / "a.pcap"], input=dump, text=True, check=True
    )
    pdml = subprocess.check_output(["tshark", "-r", tmp_path / "a.pcap", "-T", "pdml"], text=True)
    assert "malformed" not in pdml.lower()
    assert "_ws.expert" not in pdml
    found = [
        {f.get("name").removeprefix("artnet.poll_reply."): f.get("show") for f in packet.iter("field")}
        for packet in ET.fromstring(pdml).iter("packet")
    ]
    assert [
        [int(f[key], 0) for key in ("netswitch", "subswitch", "swout_1", "bind_index")] for f in found
    ] == [
        [1, 2, 15, 1],
        [1, 3, 0, 2],
    ]
    for fields in found:
        assert (fields["ip_address"], fields["port_nr"], fields["short_name"]) == (
            node.address,
            "6454",
            "stage-left",
        )
        numbers = [int(fields[key], 0) for key in ("oem", "esta_man", "num_ports", "port_types_1", "style")]
        assert numbers == [0x00FF, 0x7FF0, 1, 0x80, 0]
        assert fields["mac"] in node.run("ip", "link", "show", "eth0", capture_output=True, text=True).stdout
