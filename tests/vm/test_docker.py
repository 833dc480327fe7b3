"""The image under a real Docker engine, with the manual's own commands. The tests run in order.

The guest has no network, so Prometheus and Grafana are stood in for by images that only sleep.
"""

import json
import re
import shutil

import pytest

from bridge import __version__
from tests.support import debian, manual, packets
from tests.support.configs import ROOT
from tests.support.image import Image
from tests.vm import parts, pc
from tests.vm.guest import get

HERE = "cd /home/pi/pixelbridge/deploy/compose"
OLD = "/home/pi/old/deploy/compose"
RIG = "strips: [{name: mine, chip: WS2812B, pixels: 2}]"
SLEEP = """--change 'ENTRYPOINT ["sh", "-c", "exec sleep infinity"]' --change 'HEALTHCHECK NONE'"""


def from_the_manual(guest, word, start=HERE):
    """Runs the block of commands that has this word, as the user pi."""
    guest.write("/tmp/manual", f"{start}\n{manual.commands('containers.md', word)}")
    return guest.sh("su - pi -c 'sh -e /tmp/manual' 2>/tmp/errors || { tail /tmp/errors; false; }")


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docker")
    root = pc.system(folder, "docker", ["python3-venv", "docker.io", "apparmor"])
    compose = parts.cached("compose", lambda to: debian.unpack("docker-compose", "amd64", to, "trixie"))
    shutil.copytree(compose / "usr/libexec/docker/cli-plugins", root / "usr/local/lib/docker/cli-plugins")
    (root / "etc/docker/daemon.json").write_text(json.dumps({"bridge": "none", "iptables": False}))
    for name, source in (("image", ROOT), ("old", parts.clone(root / "home/pi/old", parts.RELEASE_0_2))):
        (folder / name).mkdir()
        Image(folder / name, source).save(root / f"{name}.tar")
        shutil.rmtree(folder / name)
    own = shutil.ignore_patterns(".env", "config.yaml*")
    shutil.copytree(ROOT / "deploy", root / "home/pi/pixelbridge/deploy", ignore=own)
    with pc.boot(root, folder) as guest:
        guest.sh("chown -R pi: /home/pi; usermod -aG docker pi")
        guest.wait_for("docker info")
        guest.sh("docker load -qi /image.tar; docker create --name blank --network none pixelbridge")
        for name in re.findall(r"image: (\S+/\S+)", (ROOT / "deploy/compose/monitoring.yaml").read_text()):
            guest.sh(f"docker commit {SLEEP} blank {name}")
        yield guest


def save(guest, text):
    guest.write("/tmp/rig.yaml", text)
    put = f"curl -sS --fail-with-body -T /tmp/rig.yaml -H 'Authorization: Bearer {guest.token}'"
    assert json.loads(guest.sh(f"{put} http://127.0.0.1:8480/api/config"))["saved"]


def test_the_first_commands_start_it_and_give_the_token(guest):
    guest.token = from_the_manual(guest, "GRAFANA_PASSWORD", "cd pixelbridge").split()[-1]
    guest.wait_for(get("/healthz"))
    save(guest, RIG)


def test_what_was_set_up_on_the_page_outlives_the_container(guest):
    guest.sh(f"{HERE}; docker compose up -d --force-recreate bridge")
    guest.wait_for(get("/api/strips/mine/frame"))


def test_a_config_on_the_host_stays_its_users(guest):
    from_the_manual(guest, "compose cp")
    guest.wait_for(get("/healthz"))
    save(guest, f"{RIG}\nname: saved")
    assert guest.sh(f"{HERE}; stat -c %U config/config.yaml; tail -1 config/config.yaml") == "pi\nname: saved"


def test_a_strip_lights_on_a_real_spidev(guest):
    guest.sh(pc.ADD_SPI + "groupadd spi; cp -a /dev/spidev42.1 /dev/spidev0.0")
    guest.sh("chgrp spi /dev/spidev0.0; chmod 660 /dev/spidev0.0")  # as Raspberry Pi OS has it
    from_the_manual(guest, "SPI_GID")
    guest.wait_for(get("/healthz"))
    save(guest, RIG.replace("}]", ", output: {driver: spi}}]"))
    guest.send(5568, packets.sacn(1, [1, 2, 3, 4, 5, 6]))
    guest.wait_for(f"{get('/api/strips/mine/frame')} | grep 020103050406 && {get('/healthz')}")
    assert int(guest.sh(pc.SPI_BYTES)) > 0
    assert guest.sh(f"{HERE}; docker compose exec -T bridge pixelbridge token") == guest.token
    guest.wait_for("docker ps | grep '(healthy)'")


def test_it_finds_a_local_name_and_trusts_the_public_authorities(guest):
    """The name is the bridge's own, which it announces once the guest has an address."""
    inside = f"{HERE}; docker compose exec -T bridge"
    guest.sh("busybox ip addr add 192.0.2.1/24 dev lo")
    guest.wait_for(f"{inside} pixelbridge nodes --json | grep http://192.0.2.1:8480")
    save(guest, RIG.replace("}]", ", output: {driver: ddp, host: pixelbridge.local, port: 4049}}]"))
    guest.wait_for(get("/healthz"))
    save(guest, RIG)
    guest.sh("busybox ip addr del 192.0.2.1/24 dev lo")
    authorities = "import ssl; print(ssl.create_default_context().get_ca_certs())"
    assert "ISRG Root X1" in guest.sh(f"{inside} python -c '{authorities}'")


def test_the_probe_of_the_frames_works_in_a_read_only_container(guest):
    probe = f"{HERE}; docker compose exec -T bridge healthcheck --frames"
    frames = "$(docker inspect -f '{{.State.Pid}}' pixelbridge-bridge-1)"
    guest.wait_for(probe)
    guest.sh(f"kill -STOP {frames}")
    guest.wait_for(f"{probe} 2>&1 | grep 'stood still'")
    guest.sh(f"kill -CONT {frames}")
    guest.wait_for(probe)


def test_a_stack_of_release_0_2_upgrades_with_nothing_lost(guest):
    """The guest cannot build, so loading each image stands in for `--build`."""
    inside = "docker compose exec -T bridge"
    look = f"{inside} sh -c 'cd /var/lib/pixelbridge; md5sum config.yaml token master.json sequences/*'"
    guest.sh(f"{HERE}; docker compose down --volumes; rm config/config.yaml*; docker load -qi /old.tar")
    guest.sh(f"{HERE}; echo GRAFANA_PASSWORD=x >.env; cp .env {OLD}; cd {OLD}; docker compose up -d")
    assert json.loads(guest.wait_for(get("/api/status")))["version"] == "0.2.0"
    guest.token = guest.sh(f"cd {OLD}; {inside} pixelbridge token")
    save(guest, RIG)
    put = f"curl -sS -X PUT -H 'Authorization: Bearer {guest.token}'"
    guest.sh(put + """ -d '{"level": 0.5}' 127.0.0.1:8480/api/master""")
    before = guest.sh(f"cd {OLD}; {inside} pixelbridge record evening --seconds 1 >/dev/null; {look}")
    volumes = guest.sh("docker volume ls --quiet")
    guest.sh(f"docker load -qi /image.tar; {HERE}; docker compose up -d")
    status = json.loads(guest.wait_for(get("/api/status")))
    assert (status["version"], status["master"]["level"], status["strips"][0]["name"]) == (
        __version__,
        0.5,
        "mine",
    )
    assert (guest.sh(f"{HERE}; {look}"), guest.sh("docker volume ls --quiet")) == (before, volumes)


def test_monitoring_alone_beside_a_service(guest):
    guest.sh(f"{HERE}; docker compose down")
    guest.write("/tmp/manual", f"cd pixelbridge\n{manual.commands('monitoring.md', 'install-monitoring')}")
    first, again = (guest.sh("su - pi -c 'sh -e /tmp/manual'").split()[-1] for _ in range(2))
    running = guest.sh("docker ps --format '{{.Image}}'").split()
    assert (sorted(each.partition("/")[0] for each in running), first) == (["grafana", "prom"], again)
    guest.sh("docker exec -u 472 pixelbridge-monitoring-grafana-1 cat /etc/dashboards/pixelbridge.json")
    guest.sh("docker exec -u 65534 pixelbridge-monitoring-prometheus-1 cat /etc/prometheus/alerts.yml")
