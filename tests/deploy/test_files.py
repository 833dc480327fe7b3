"""What can be checked of the deployment files without Docker, systemd or a cluster."""

import os
import re
import subprocess
import sys

import pytest
from ruamel.yaml import YAML

from tests.support import manual
from tests.support.configs import PYPROJECT, ROOT, plan_text

DEPLOY = ROOT / "deploy"


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_hadolint(needs):
    assert run(needs("hadolint"), DEPLOY / "Dockerfile") == ""


def test_shellcheck(needs):
    assert run(needs("shellcheck"), *DEPLOY.glob("install*")) == ""


@pytest.mark.parametrize(
    ("state", "typed", "asks", "installs"),
    [
        ("", "y\n", True, True),
        ("", "\n", True, False),
        ("", None, False, False),
        ("yes=--yes", "y\n", False, False),
        ("yes=--yes music=1", None, False, True),
        ("unit=/", "y\n", False, False),
        ("unit=/ music=1", "\n", False, True),
    ],
)
def test_the_installer_offers_mpv_once_and_only_to_a_person(state, typed, asks, installs, tmp_path):
    """Only the question's function is run, and at a terminal if something is typed."""
    function = re.search(r"(?ms)^wants_mpv\(\).*?^}", (DEPLOY / "install").read_text())[0]
    script = f"set -eu; PATH={tmp_path} unit={tmp_path}/none yes= music= {state}\n{function}\nwants_mpv"
    keyboard, terminal = os.openpty()
    os.write(keyboard, (typed or "").encode())
    stdin = terminal if typed else subprocess.DEVNULL
    result = subprocess.run(["sh", "-c", script], stdin=stdin, capture_output=True, text=True, timeout=60)
    os.close(keyboard)
    os.close(terminal)
    assert ("[y/N]" in result.stdout, result.returncode == 0, result.stderr) == (asks, installs, "")


def test_the_lock_has_every_dependency_and_the_pi_extra():
    project = PYPROJECT["project"]
    wanted = {
        re.match(r"[\w.-]+", each)[0].replace(".", "-")
        for each in project["dependencies"] + project["optional-dependencies"]["pi"]
    }
    assert wanted <= set(re.findall(r"(?m)^([\w-]+)==", (DEPLOY / "image/requirements.txt").read_text()))


@pytest.mark.parametrize("drop_in", [None, "ws281x.conf"])
def test_systemd_accepts_the_unit(drop_in, needs, tmp_path):
    unit = (DEPLOY / "systemd/pixelbridge.service").read_text().replace("/opt/pixelbridge", sys.prefix)
    (tmp_path / "pixelbridge.service").write_text(
        unit + (DEPLOY / "systemd" / drop_in).read_text() if drop_in else unit
    )
    assert run(needs("systemd-analyze"), "verify", tmp_path / "pixelbridge.service") == ""
    run("systemd-analyze", "security", "--offline=true", "--threshold=35", tmp_path / "pixelbridge.service")


def test_the_compose_files(needs):
    run(
        needs("check-jsonschema"),
        "--builtin-schema",
        "vendor.compose-spec",
        *(DEPLOY / "compose").glob("*.yaml"),
    )
    services = YAML(typ="safe").load(DEPLOY / "compose/compose.yaml")["services"]
    services |= YAML(typ="safe").load(DEPLOY / "compose/monitoring.yaml")["services"]
    mounted = [volume.partition(":")[0] for service in services.values() for volume in service["volumes"]]
    assert all((DEPLOY / "compose" / path).exists() for path in mounted if path.startswith("."))
    assert services["grafana"]["environment"]["GF_SECURITY_ADMIN_PASSWORD"].startswith("${GRAFANA_PASSWORD:?")


def test_the_pods_want_the_image_that_the_manual_builds():
    (image,) = YAML(typ="safe").load(DEPLOY / "k8s/kustomization.yaml")["images"]
    assert f" -t {image['name']}:{image['newTag']} " in manual.commands("containers.md", "docker build")


def test_the_kubernetes_files(needs, tmp_path):
    built = subprocess.check_output([needs("kubectl"), "kustomize", DEPLOY / "k8s"], text=True)
    (tmp_path / "all.yaml").write_text(built)
    assert run(needs("kubernetes-validate"), "--strict", tmp_path / "all.yaml").count("INFO") == 3
    kinds = {each["kind"]: each for each in YAML(typ="safe").load_all(built)}
    configs, state = kinds["DaemonSet"]["spec"]["template"]["spec"]["volumes"]
    assert configs["configMap"]["name"] == kinds["ConfigMap"]["metadata"]["name"]
    assert "hostPath" in state, "a change of config deletes the pod, and must not delete its sequences"
    for name, text in kinds["ConfigMap"]["data"].items():
        assert f"{plan_text(text).config.name}.yaml" == name
