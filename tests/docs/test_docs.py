import json
import re

import jsonschema
import pytest
from ruamel.yaml import YAML

from bridge.config.model import Config
from tests.docs import generated
from tests.support.cli import cli
from tests.support.configs import ROOT
from tests.support.manual import PAGES


@pytest.mark.parametrize("name", generated.FILES)
def test_generated_files_are_current(name):
    assert (ROOT / name).read_text() == generated.FILES[name](), "run make docs"


def test_the_config_reference_has_exactly_the_models_keys():
    assert generated.documented_keys().keys() == dict(generated.model_keys(Config.model_json_schema())).keys()


def test_the_schema_takes_every_example_and_refuses_a_typo():
    validator = jsonschema.Draft202012Validator(json.loads(cli("export", "schema").stdout))
    for path in (ROOT / "configs").glob("*.yaml"):
        validator.validate(YAML(typ="safe").load(path))
    assert not validator.is_valid({"strips": [{"name": "a", "chip": "WS2811", "pixels": 1, "gama": 2}]})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert linked == {page.name for page in PAGES[1:]}
