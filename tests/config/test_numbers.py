"""Numbers as people type them: each is read as meant, or the advice is a number that the key takes."""

import re

import pytest
from pydantic import TypeAdapter, ValidationError

from bridge.config.advice import keys_of
from bridge.config.error_messages import explain
from bridge.config.errors import ConfigError
from bridge.config.load import load_text
from bridge.config.section import Section

MEANINGS = {"1,500": ("1500", "1.5"), "0,125": ("0.125",), "48,250": ("48250", "48.25"), "-0,5": ("-0.5",)}


def sections(kind=Section):
    for each in kind.__subclasses__():
        yield each
        yield from sections(each)


def takes(field, text):
    try:
        TypeAdapter(field.rebuild_annotation(), config=Section.model_config).validate_python(text)
    except ValidationError:
        return False
    return True


def test_every_key_is_advised_the_meanings_of_a_comma_that_it_takes():
    tried = 0
    for section in sections():
        for key, field in keys_of(section).items():
            if not re.search(r"\b(int|float)\b", str(field.annotation)):
                continue
            for typed, meanings in MEANINGS.items():
                wanted = [each for each in meanings if takes(field, each)]
                if not wanted or takes(field, typed):
                    continue
                with pytest.raises(ValidationError) as error:
                    section.model_validate({key: typed})
                advice = explain(error.value.errors()[0])[1].partition("Write")[2]
                assert re.findall(r"-?[\d.]+", advice) == wanted, (section, key, typed)
                tried += 1
    assert tried > 100


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("audio: {volume: 80}", "Write 0.8"),
        ("audio: {volume: 80 %}", "Write 0.8"),
        ("schedule: [{look: {level: 60%}}]", "Write 0.6"),
        ("schedule: [{look: {speed: -25%}}]", "Write -0.25"),
        ("location: {latitude: 48,137, longitude: 11,575}", "no comma: 48.137"),
        ("location: {latitude: 48, longitude: -93,265}", "no comma: -93.265"),
        ("location: {latitude: 48, longitude: -93 E}", "not '-93 E'"),
        ("location: {latitude: 93 W, longitude: 48}", "not '93 W'"),
    ],
)
def test_the_advice(text, advice):
    with pytest.raises(ConfigError) as error:
        load_text(f"strips: []\n{text}")
    assert str(error.value).endswith(advice)


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [
        ("33,875", "-93,255"),
        ("33.875° N", "93.255° W"),
        ("N 33.875", "\u221293.255"),
        ("33°52'30\"N", "93° 15\u2032 18\u2033 w"),
    ],
)
def test_a_place_as_maps_give_it(latitude, longitude):
    text = f"strips: []\nlocation:\n  latitude: {latitude}\n  longitude: {longitude}"
    place = load_text(text).config.location
    assert (place.latitude, place.longitude) == pytest.approx((33.875, -93.255))
