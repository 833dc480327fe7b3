"""Another host, known only by its mDNS name: a DDP node, and an MQTT broker with TLS."""

import socket
import subprocess
import sys

from tests.support.configs import strip
from tests.support.mosquitto import Broker, login

NAME = "porch.local"
ANNOUNCE = """
import json, signal, sys
from zeroconf import ServiceInfo, Zeroconf
address, name, server, port, properties = sys.argv[1:]
kind = "_http._tcp.local."
Zeroconf(interfaces=[address]).register_service(
    ServiceInfo(kind, f"{name}.{kind}", int(port), properties=json.loads(properties), server=f"{server}.",
                parsed_addresses=[address]),
    cooperating_responders=True,
)
print(flush=True)
signal.pause()
"""


def announce(host, name, server, port=80, properties="{}"):
    """Have a host announce a web server by mDNS, until the network ends."""
    command = [sys.executable, "-c", ANNOUNCE, host.address, name, server, port, properties]
    assert host.spawn(*command, stdout=subprocess.PIPE).stdout.readline()


class Neighbour:
    """Its broker's authority is `ca.crt` in the folder."""

    def __init__(self, host, folder):
        announce(host, "porch", NAME)
        key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        for command in (
            f"req -x509 {key} -days 2 -subj /CN=authority -keyout ca.key -out ca.crt",
            f"req {key} -subj /CN={NAME} -keyout server.key -out server.csr",
            "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt -days 2",
        ):
            subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
        tls = f"listener 8883 {host.address}\ncertfile {folder}/server.crt\nkeyfile {folder}/server.key"
        with host.inside():
            self.broker = Broker("/usr/sbin/mosquitto", folder, tls)
            self.ddp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.ddp.bind((host.address, 4048))
        self.ddp.settimeout(15)
        self.config = {
            "mqtt": login(self.broker, folder, host=NAME, port=8883, tls=True),
            "strips": [strip(pixels=1, output={"driver": "ddp", "host": NAME})],
        }

    def close(self):
        self.ddp.close()
        self.broker.stop()
