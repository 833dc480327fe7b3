import json
import math
import re
import subprocess
from urllib.parse import urlencode

from ruamel.yaml import YAML

from tests.support import packets
from tests.support.configs import ROOT, loopback, strip
from tests.support.process import eventually, http
from tests.support.rig import Rig

FOLDER = ROOT / "deploy/prometheus"
RULES = YAML(typ="safe").load(FOLDER / "alerts.yml")["groups"][0]["rules"]
PANELS = json.loads((ROOT / "deploy/grafana/pixelbridge.json").read_text())["panels"]


def test_prometheus_takes_the_configs(needs, tmp_path):
    needs("promtool")
    # Debian builds Prometheus without Kubernetes discovery, so the rest of that file is checked.
    cluster = re.sub(
        r"(?s)kubernetes_sd_configs:.*?(?=relabel_configs)", "", (FOLDER / "kubernetes.yml").read_text()
    )
    (tmp_path / "cluster.yml").write_text(cluster)
    configs = [FOLDER / "prometheus.yml", tmp_path / "cluster.yml"]
    subprocess.run(["promtool", "check", "config", "--syntax-only", *configs], check=True)


def test_each_alert_says_what_to_do_and_is_in_the_docs():
    listed = re.findall(
        r"(?m)^\| ([A-Z][a-z]+(?:[A-Z][a-z]+)*) \| ", (ROOT / "docs/monitoring.md").read_text()
    )
    assert {f"Pixelbridge{name}" for name in listed} >= {rule["alert"] for rule in RULES}
    assert all(rule["annotations"]["action"] for rule in RULES)


def test_the_docs_list_every_metric():
    served = re.findall(r"# TYPE pixelbridge_(\w+)", Rig(strip()).metrics())
    assert set(re.findall(r"(?m)^\| `([a-z_]+)` \|", (ROOT / "docs/monitoring.md").read_text())) == set(
        served
    )


def test_a_real_prometheus_answers_the_query_of_every_graph(needs, network, start, tmp_path):
    """But for the temperature, which only a Pi has. test_dashboard.py has the tiles and the tables."""
    needs("prometheus", "promtool")
    config = loopback(
        strip(power={"limit_ma": 50, "supply": "psu"}),
        strip("dark"),
        supplies=[{"name": "psu", "limit_ma": 99}],
    )
    config["http"]["listen"] = "127.0.0.1:8480"
    (tmp_path / "alerts.yml").write_text((FOLDER / "alerts.yml").read_text())
    (tmp_path / "p.yml").write_text((FOLDER / "prometheus.yml").read_text().replace("5s", "500ms"))

    def value(expression):
        """Under traffic."""
        bridge.send("ddp", packets.ddp(0, [200] * 6))
        query = expression.replace("$node", ".*").replace("$strip", "a").replace("$__rate_interval", "20s")
        status, body, _ = http(f"http://127.0.0.1:9090/api/v1/query?{urlencode({'query': query})}")
        assert status != 400, body
        found = (
            [float(each["value"][1]) for each in json.loads(body)["data"]["result"]] if status == 200 else []
        )
        return [number for number in found if not math.isnan(number)]

    with network.host().inside() as host:
        bridge = start(config)
        host.spawn(
            "prometheus",
            "--config.file",
            tmp_path / "p.yml",
            "--storage.tsdb.path",
            tmp_path / "data",
            "--web.listen-address",
            "127.0.0.1:9090",
        )
        graphs = [each for each in PANELS if each["type"] == "timeseries" and each["title"] != "Temperature"]
        for target in (target for panel in graphs for target in panel["targets"]):
            eventually(lambda t=target: value(t["expr"]), 60)
        for name in {name for rule in RULES for name in re.findall(r"pixelbridge_\w+", rule["expr"])}:
            eventually(lambda name=name: value(name), 60)  # a scrape that timed out leaves a gap
        subprocess.run(["promtool", "check", "metrics"], input=bridge.read("/metrics"), text=True, check=True)
        healthy = PANELS[0]["targets"][0]["expr"]
        eventually(lambda: value(healthy) == [0], 60)
        bridge.stop()
        eventually(lambda: value(healthy) == [1], 60)
