"""Debian's MQTT broker on loopback, and its own clients."""

import json
import socket
import subprocess
import threading

from tests.support.configs import free_port
from tests.support.process import eventually

USER, PASSWORD = "lights", "s3cret pass"


def login(broker, folder, **more):
    """Return a config's `mqtt` for this broker, with the password in a file."""
    (folder / "password").write_bytes(f"{PASSWORD}\r\n".encode())
    return {
        "host": "127.0.0.1",
        "port": broker.port,
        "username": USER,
        "password_file": f"{folder}/password",
    } | more


class Broker:
    def __init__(self, program, folder, more=""):
        """`more` goes at the end of its config."""
        self.port, self._program, self._config = (
            free_port(socket.SOCK_STREAM),
            program,
            folder / "mosquitto.conf",
        )
        subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "users", USER, PASSWORD], check=True)
        self._config.write_text(
            f"user root\npassword_file {folder}/users\nlistener {self.port} 127.0.0.1\n{more}"
        )
        self._login = ["-h", "127.0.0.1", "-p", str(self.port), "-u", USER, "-P", PASSWORD]
        self.start()

    def start(self):
        self.process = subprocess.Popen([self._program, "-c", self._config], stderr=subprocess.DEVNULL)
        eventually(lambda: not self._run("mosquitto_pub", "-t", "hello", "-n"))
        self.topics = topics = {}  # the last message of each, unless that was empty
        self._reader = subprocess.Popen(
            ["mosquitto_sub", *self._login, "-t", "#", "-F", "%t %p"], stdout=subprocess.PIPE, text=True
        )

        def read(lines):
            for line in lines:
                topic, _, text = line.rstrip("\n").partition(" ")
                topics.update({topic: text}) if text else topics.pop(topic, None)

        threading.Thread(target=read, args=(self._reader.stdout,), daemon=True).start()
        # A reader that subscribed late would get the retained messages in any order.
        eventually(lambda: "hello" in topics or self.publish("hello", "reader"))

    def stop(self):
        for each in (self._reader, self.process):
            each.kill()
            each.wait()

    def publish(self, topic, payload, *flags):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        assert not self._run("mosquitto_pub", "-t", topic, "-m", text, "-q", "1", *flags)

    def entities(self):
        """The announcements, by the entity's name."""
        found = [json.loads(text) for topic, text in self.topics.copy().items() if topic.endswith("/config")]
        return {each["name"]: each for each in found}

    def entity(self, name):
        return eventually(lambda: self.entities().get(name), 30)

    def state(self, name):
        text = self.topics.get(self.entity(name)["state_topic"], "")
        return json.loads(text) if text.startswith("{") else text

    def order(self, name, payload, *flags):
        self.publish(self.entity(name)["command_topic"], payload, *flags)

    def is_online(self):
        return self.topics.get(self.entity("Master")["availability_topic"]) == "online"

    def _run(self, program, *arguments):
        return subprocess.run([program, *self._login, *arguments], stderr=subprocess.DEVNULL).returncode
