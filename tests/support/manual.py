"""The manual's blocks of code."""

import re
from typing import NamedTuple

from tests.support.configs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


class Block(NamedTuple):
    kind: str  # sh: commands. text: lines of what the commands before it print. yaml: a whole config
    text: str


def blocks(page):
    return [Block(*found) for found in re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", page.read_text())]


def commands(page, word):
    """The one block of commands on that page that has this word."""
    (found,) = (text for kind, text in blocks(ROOT / "docs" / page) if kind == "sh" and word in text)
    return found
