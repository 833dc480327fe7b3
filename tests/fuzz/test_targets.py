import json
from functools import reduce
from operator import getitem

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from tests.fuzz.targets import TARGETS

EDITS = st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 3), st.binary(max_size=3)), max_size=4)
ODD = st.sampled_from(
    [None, "", "x", -1, 0, 1, 2, 0.5, 512, 70_000, 10**30, True, [], {}, [1], {"a": 1}, "\0", "\u0663", "nan"]
)


@pytest.mark.parametrize("name", TARGETS)
@settings(max_examples=200)
@given(st.integers(0, 99), EDITS, st.none() | st.integers(0, 200))
def test_damaged_input_never_raises(name, which, edits, cut):
    target, seeds, _ = TARGETS[name]
    data = bytearray(seeds[which % len(seeds)])
    for at, length, new in edits:
        at %= len(data) + 1
        data[at : at + length] = new
    target(bytes(data[:cut]))


def places(value, path=()):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield (*path, key)
        yield from places(value[key], (*path, key))


@pytest.mark.parametrize("name", ["config", "fpp", "wled"])
@settings(max_examples=300)
@given(st.integers(0, 99), st.integers(0, 999), ODD)
def test_any_value_in_any_place_never_raises(name, which, where, value):
    target, seeds, _ = TARGETS[name]
    read = YAML(typ="safe").load if name == "config" else json.loads
    files = [read(part) for part in seeds[which % len(seeds)].split(b"\0")]
    *path, key = (paths := list(places(files)))[where % len(paths)]
    reduce(getitem, path, files)[key] = value
    target(b"\0".join(json.dumps(file).encode() for file in files))
