"""The dashboard with no Grafana server: Prometheus answers its queries, and Grafana's library shows them."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from urllib.parse import urlencode

import pytest

from tests.support.configs import ROOT
from tests.support.process import http

DASHBOARD = json.loads((ROOT / "deploy/grafana/pixelbridge.json").read_text())
LIBRARY = ROOT / "build/grafana/node_modules"
ALL_LIT = "Is everything that should be lit, lit?"
NOT_LIT = "What should be lit, and is not"


def skip_without_the_tools():
    if not all(map(shutil.which, ("prometheus", "promtool", "node"))):
        pytest.skip("needs prometheus, promtool and node")
    if not (LIBRARY / "@grafana/data").exists():
        pytest.skip("needs Grafana's library: make grafana-data")


class Dashboard:
    def __init__(self, prometheus_url, at=None):
        """It shows the time `at`, or else the present."""
        self._url = prometheus_url
        self._time = {"time": at} if at else {}

    def query(self, expression, node=".*"):
        """Return Prometheus's series for an expression, with the dashboard's variables filled in."""
        query = expression.replace("$node", node).replace("$strip", ".*")
        status, body, _ = http(f"{self._url}/api/v1/query?{urlencode({'query': query} | self._time)}")
        assert status == 200, body
        return json.loads(body)["data"]["result"]

    def shown(self, node=".*"):
        """Return each tile's words and colour, and each table's rows, by their titles."""
        panels = [panel for panel in DASHBOARD["panels"] if panel["type"] in ("stat", "table")]
        answered = [(panel, self.query(panel["targets"][0]["expr"], node)) for panel in panels]
        printed = subprocess.check_output(
            ["node", Path(__file__).with_suffix(".cjs")],
            input=json.dumps(answered).encode(),
            env=os.environ | {"NODE_PATH": str(LIBRARY)},
        )
        return json.loads(printed)


def not_lit(shown):
    """Return the node, the strip and the reason of each row of the table under the first tile."""
    return {(row["Node"], row.get("Strip", ""), row["Reason"]) for row in shown[NOT_LIT]}
