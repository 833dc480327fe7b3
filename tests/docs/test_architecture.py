"""The architecture page follows the code by name, so a rename must not leave it behind."""

import ast
import re

from tests.support.configs import ROOT

SOURCE = ROOT / "bridge"


def defined_names():
    """Return every class and function at the top of a module, and every method as `Class.method`."""
    functions = (ast.FunctionDef, ast.AsyncFunctionDef)
    names = set()
    for path in SOURCE.rglob("*.py"):
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, (ast.ClassDef, *functions)):
                names.add(node.name)
            if isinstance(node, ast.ClassDef):
                names.update(f"{node.name}.{each.name}" for each in node.body if isinstance(each, functions))
    return names


def path_endings():
    """Return every file and folder by each ending of its path, as `live.py`, `web/live.py` and `web/`."""
    endings = set()
    for path in SOURCE.rglob("*"):
        if path.is_file() and path.suffix != ".pyc":  # a removed package may leave its cache behind
            parts = path.relative_to(SOURCE).parts
            for start in range(len(parts)):
                endings.add("/".join(parts[start:]))
                endings.add("/".join(parts[start:-1]) + "/")
    return endings


def test_everything_that_the_page_names_exists():
    named = set(re.findall(r"`([^`]+)`", (ROOT / "docs/architecture.md").read_text()))
    at_the_root = {path.name for path in ROOT.iterdir()}
    assert named
    assert named - defined_names() - path_endings() - at_the_root == set()
