"""A private network for programs that broadcast. It has no link to the machine's own interfaces."""

import ctypes
import os
import shutil
import subprocess
import uuid
from contextlib import contextmanager

_CLONE_NEWNET = 0x40000000


def available():
    if os.geteuid() or not shutil.which("ip"):
        return False
    return subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode == 0


class Host:
    def __init__(self, name, address=None):
        self.name, self.address, self._children = name, address, []
        self.prefix = ["ip", "netns", "exec", name]
        subprocess.run(["ip", "netns", "add", name], check=True)
        self.ip("link set lo up")

    def ip(self, command):
        subprocess.run(["ip", "-n", self.name, *command.split()], check=True)

    def run(self, *command, **options):
        return subprocess.run([*self.prefix, *map(str, command)], check=True, timeout=60, **options)

    def spawn(self, *command, **options):
        """Runs until it is ended, or the network is."""
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        self._children.append(subprocess.Popen([*self.prefix, *map(str, command)], **options))
        return self._children[-1]

    @contextmanager
    def inside(self):
        """Sockets that this thread opens meanwhile, and programs that it starts, are on this host."""
        setns = ctypes.CDLL(None).setns
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as there:
            assert setns(there.fileno(), _CLONE_NEWNET) == 0
            try:
                yield self
            finally:
                assert setns(home.fileno(), _CLONE_NEWNET) == 0

    def remove(self):
        for child in self._children:
            child.kill()
            child.wait()
        subprocess.run(["ip", "netns", "delete", self.name], check=True)


class Network:
    """Hosts 192.0.2.N and 2001:db8::N on one switch, each with an eth0 and no default route."""

    def __init__(self):
        self._name = f"pb{uuid.uuid4().hex[:8]}"
        self.switch = Host(self._name)
        self.switch.ip("link add switch type bridge mcast_snooping 0")
        self.switch.ip("link set switch up")
        self._hosts = []

    def host(self, plugged=True):
        number = len(self._hosts) + 1
        self._hosts.append(Host(f"{self._name}-{number}", f"192.0.2.{number}"))
        if plugged:
            self.plug(self._hosts[-1])
        return self._hosts[-1]

    def plug(self, host):
        number = host.address.rpartition(".")[2]
        self.switch.ip(f"link add port{number} type veth peer name eth0 netns {host.name}")
        self.switch.ip(f"link set port{number} master switch up")
        host.ip(f"addr add {host.address}/24 brd + dev eth0")
        host.ip(f"addr add 2001:db8::{number}/64 dev eth0 nodad")
        host.ip("link set eth0 up")

    def remove(self):
        for host in (*self._hosts, self.switch):
            host.remove()


def isolate():
    """Move this process, and all that it starts, to a network that has only loopback."""
    if ctypes.CDLL(None).unshare(_CLONE_NEWNET):
        raise SystemExit("this needs root, to make a private network")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
