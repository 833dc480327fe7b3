import sys

import pytest


@pytest.fixture
def patched():
    """A command that is the bridge, with some Python run first to plant a fault."""
    return lambda code: [
        sys.executable,
        "-c",
        f"import os, sys, time\n{code}\nfrom bridge.cli.main import main\nmain()",
    ]
