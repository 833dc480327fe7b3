"""A virtual machine with no network device, and a root shell on its serial port."""

import json
import os
import re
import select
import socket
import subprocess
import time

READY = "guest-ready"
SHELL = f"stty -echo -onlcr; echo {READY}; sh /proc/self/fd/0"  # as a script, so that it has no prompt
_LIFE_S = 5400
_SEND = (
    "import socket,sys; socket.socket(2,2).sendto(bytes.fromhex(sys.argv[1]),('127.0.0.1',int(sys.argv[2])))"
)


class Guest:
    def __init__(self, folder, *qemu):
        self.folder, self._unread = folder, b""
        self._log = (folder / "console.log").open("wb", buffering=0)
        fixed = ["-accel", "tcg", "-nic", "none", "-display", "none", "-no-reboot", "-serial", "stdio"]
        monitor = ["-monitor", "unix:monitor,server,nowait"]
        command = ["timeout", str(_LIFE_S), *map(str, qemu), *fixed, *monitor]
        self._qemu = subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def __enter__(self):
        try:
            self._read_until(READY.encode() + rb"\r?\n", 600)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._qemu.terminate()
        self._qemu.communicate()
        self._log.close()

    def run(self, script, seconds=1200):
        """Its exit status, and all that it printed."""
        text = f"(set -e\n{script}\n) </dev/null 2>&1; printf '\\nstatus:%d:\\n' $?\n".encode()
        self._log.write(b"$ " + script.encode() + b"\n")
        self._qemu.stdin.write(text)
        self._qemu.stdin.flush()
        found = self._read_until(rb"(?s)^(.*?)\nstatus:(\d+):\n", seconds)
        return int(found[2]), found[1].decode(errors="replace").strip()

    def sh(self, script):
        status, output = self.run(script)
        assert status == 0, f"{script}\n{output}"
        return output

    def wait_for(self, script, seconds=300):
        """Runs it until it succeeds. The time is only a bound on a failure."""
        end = time.monotonic() + seconds
        while (result := self.run(script))[0]:
            assert time.monotonic() < end, f"{script}\n{result[1]}"
            time.sleep(1)
        return result[1]

    def write(self, path, text):
        self.sh(f"cat > {path} <<'END'\n{text}\nEND")

    def send(self, port, packet):
        """To the guest's own loopback."""
        self.sh(f'python3 -S -c "{_SEND}" {packet.hex()} {port}')

    def get(self, path):
        return json.loads(self.sh(get(path)))

    def monitor(self, command):
        with socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(60)
            sock.connect(str(self.folder / "monitor"))
            sock.sendall(f"{command}\n".encode())
            answer = b""
            while answer.count(b"(qemu) ") < 2:
                answer += sock.recv(4096)
        assert b"Error" not in answer, answer

    def _read_until(self, pattern, seconds):
        end = time.monotonic() + seconds
        while not (found := re.search(pattern, self._unread)):
            ready = select.select([self._qemu.stdout], [], [], max(end - time.monotonic(), 0))[0]
            data = os.read(self._qemu.stdout.fileno(), 65536) if ready else b""
            assert data, f"the guest is silent, after:\n{self._unread[-3000:].decode(errors='replace')}"
            self._log.write(data)
            self._unread += data
        self._unread = self._unread[found.end() :]
        return found


def get(path):
    """The command that fetches this from the guest's bridge."""
    return f"busybox wget -qO- http://127.0.0.1:8480{path}"
