"""A comment stays with its item."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.config.edit import change_other_settings, change_strip, other_settings, replace_strips
from bridge.config.load import load_text

HEADER = "# The rig\n\n# Its name\nname: rig  # short\nstrips:  # all of them\n  # == House ==\n\n"
A = """\
  # about a
  - name: a  # first
    # its chip
    chip: WS2812B

    pixels: 1     # few
    # gamma: 2
"""
B = "  # about b\n  - {name: 'b #2', chip: WS2812B, pixels: 2} # second\n"
GARDEN = "\n  # == Garden ==\n\n"
C = "  - name: c\n    chip: WS2812B\n    pixels: 3  # last\n"
FOOTER = "  # - {name: spare}\n\n# The end\n"
RIG = HEADER + A + B + GARDEN + C + FOOTER
NEW = {"name": "d", "chip": "WS2812B", "pixels": 4}
D = "  - name: d\n    chip: WS2812B\n    pixels: 4\n"


@pytest.mark.parametrize(
    ("removed", "added", "expected"),
    [
        ([], [], RIG),
        (["a"], [], HEADER + B + GARDEN + C + FOOTER),
        (["b #2"], [], HEADER + A + GARDEN + C + FOOTER),
        (["c"], [], HEADER + A + B + GARDEN + FOOTER),
        ([], [NEW], HEADER + A + B + GARDEN + C + D + FOOTER),
        (["a"], [NEW], HEADER + B + GARDEN + C + D + FOOTER),
        (["a", "b #2", "c"], [NEW], HEADER + D + GARDEN + FOOTER),
        (
            ["a", "b #2", "c"],
            [],
            "# The rig\n\n# Its name\nname: rig  # short\nstrips: []  # all of them\n"
            "  # == House ==\n\n  # == Garden ==\n\n" + FOOTER,
        ),
    ],
)
def test_strips_are_removed_and_added(removed, added, expected):
    assert replace_strips(load_text(RIG), removed, added).text == expected


def test_a_renamed_strip_keeps_its_comments():
    edited = change_strip(load_text(RIG), "a", {"name": "porch", "pixels": 100})
    assert edited.text == RIG.replace("name: a", "name: porch").replace("1     # few", "100   # few")


def test_a_key_takes_its_own_comments_along():
    edited = change_other_settings(load_text(RIG), {"name": None})
    assert edited.text == RIG.replace("# Its name\nname: rig  # short\n", "")


def test_a_new_section_goes_below_the_header():
    edited = change_other_settings(load_text("# The rig\nstrips: []\n"), {"name": "rig"})
    assert edited.text == "# The rig\nname: rig\nstrips: []\n"


EARLY = "  # early\n  - {play: '01', until: \"08:00\"}  # quiet\n"
DUSK = "  - Play: show  # loud\n    # not before\n    from: sunset\n    # days: [fri]\n"
LATE = "  # late\n  - look: {color: \"#ff0000\"}\n    from: '23:00'\n"


def schedule(*entries):
    location = "location: {latitude: 50, longitude: 0}\n"
    return location + "schedule:\n" + "\n".join(entries) + "\n# What is wired\nstrips: []\n"


@pytest.mark.parametrize("order", [(1, 0, 2), (2, 0, 1), (1, 2, 0), (2, 1, 0), (0, 1), (0, 2), (2, 0), (1,)])
def test_schedule_entries_move_in_their_own_style_between_the_same_blank_lines(order):
    loaded = load_text(schedule(EARLY, DUSK, LATE))
    entries = other_settings(loaded)["schedule"]
    edited = change_other_settings(loaded, {"schedule": [entries[n] for n in order]})
    expected = schedule(*[(EARLY, DUSK, LATE)[n] for n in order])
    assert edited.text == (expected if 0 in order else expected.replace("schedule:\n", "schedule:\n\n"))


def test_an_entry_that_is_changed_while_the_one_before_is_removed():
    loaded = load_text(schedule(EARLY, DUSK, LATE))
    early, _, late = other_settings(loaded)["schedule"]
    edited = change_other_settings(loaded, {"schedule": [early, late | {"from": "22:00"}]})
    assert edited.text == schedule(EARLY, LATE.replace("23:", "22:"))


PLAYLISTS = """\
strips: []
playlists:
  # for December
  - name: carols
    sequences:
      # opens
      - 01  # slow
      - bells  # once
      - 02
      - bells  # again
  - {name: spooky, sequences: [owl]}  # for October
# The end
"""


def test_a_playlist_is_moved_while_its_sequences_are_moved_and_removed():
    wanted = [
        {"name": "spooky", "sequences": ["owl"]},
        {"name": "carols", "sequences": ["02", "01", "bells"]},
    ]
    expected = """\
strips: []
playlists:
  - {name: spooky, sequences: [owl]}  # for October
  # for December
  - name: carols
    sequences:
      - 02
      # opens
      - 01  # slow
      - bells  # again
# The end
"""
    assert change_other_settings(load_text(PLAYLISTS), {"playlists": wanted}).text == expected


def test_what_is_renamed_in_its_place_keeps_its_comments():
    wanted = [
        {"name": "xmas", "sequences": ["01", "chime", "02", "bells"]},
        {"name": "creepy", "sequences": ["owl"]},
    ]
    expected = PLAYLISTS.replace("carols", "xmas").replace("bells", "chime", 1).replace("spooky", "creepy")
    assert change_other_settings(load_text(PLAYLISTS), {"playlists": wanted}).text == expected


def test_a_flow_list_with_comments_in_it_gets_a_line_for_each_item():
    text = """\
strips: []
playlists:
- name: p
  sequences: [
    a,  # one
    b,  # two
    c   # three
  ]  # all
"""
    expected = """\
strips: []
playlists:
- name: p
  sequences:
  - c   # three
  - a   # one
    # all
"""
    changes = {"playlists": [{"name": "p", "sequences": ["c", "a"]}]}
    assert change_other_settings(load_text(text), changes).text == expected


def test_a_block_scalar_neither_loses_a_line_nor_takes_in_a_comment():
    first = "strips:\n  - chip: WS2812B\n    pixels: 1\n    name: >-\n      a\n      #1\n"
    second = "  - {name: b, chip: WS2812B, pixels: 1}\n"
    edited = replace_strips(load_text(f"{first}{second}  # note\n      # deep\n{C}"), ["b"], [])
    assert edited.text == f"{first}  # note\n    # deep\n{C}"
    edited = replace_strips(load_text(f"{first}    gamma: 2\n      # deep\n    brightness: 1\n"), [], [])
    assert change_strip(edited, "a #1", {"gamma": None}).text == f"{first}    brightness: 1\n"


def test_an_entry_with_an_anchor_changes_alone():
    text = "strips: []\nschedule:\n  - &day {play: a}  # one\n  - <<: *day  # two\n    from: '18:00'\n"
    wanted = [{"play": "b"}, {"play": "a", "from": "18:00"}]
    edited = change_other_settings(load_text(text), {"schedule": wanted})
    assert other_settings(edited)["schedule"] == wanted
    assert [line.partition("# ")[2] for line in edited.text.split("\n")[2:4]] == ["one", "two"]


@st.composite
def items(draw, name, settings_):
    """The text of one item of a list, with comments that no other has in some of the places for them."""

    def maybe(text):
        return text if draw(st.booleans()) else ""

    text = maybe(f"  # above {name}\n")
    if draw(st.booleans()):
        return text + f"  - {{name: {name}, {', '.join(settings_)}}}" + maybe(f"  # after {name}") + "\n"
    text += f"  - name: {name}" + maybe(f"  # after {name}") + "\n"
    for setting in settings_:
        text += maybe("\n") + maybe(f"    # above {setting} of {name}\n")
        text += f"    {setting}" + maybe(f" # after {setting} of {name}") + "\n"
    return text + maybe(f"    # inside {name}\n")


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.data())
def test_each_item_that_stays_has_just_its_own_comments(data):
    def rig(playlists, strips):
        return (
            f"# header\nplaylists:\n{''.join(playlists)}\n# heading\n\nstrips:\n{''.join(strips)}# footer\n"
        )

    playlists = {name: data.draw(items(name, ["sequences: [x]", "shuffle: true"])) for name in "pqrst"}
    strips = {name: data.draw(items(name, ["chip: WS2812B", "pixels: 1"])) for name in "abc"}
    loaded = load_text(rig(playlists.values(), strips.values()))
    for new in "uv":
        order = data.draw(st.lists(st.sampled_from(list(playlists)), min_size=1, unique=True))
        wanted = [{"name": name, "sequences": ["x"], "shuffle": True} for name in order]
        loaded = change_other_settings(loaded, {"playlists": wanted})
        place = data.draw(st.integers(0, len(order)))
        order.insert(place, new)
        wanted.insert(place, {"name": new, "sequences": ["x"], "shuffle": True})
        loaded = change_other_settings(loaded, {"playlists": wanted})
        playlists[new] = f"  - name: {new}\n    sequences:\n      - x\n    shuffle: true\n"
        playlists = {name: playlists[name] for name in order}
    removed = data.draw(st.sets(st.sampled_from("abc")))
    staying = [text for name, text in strips.items() if name not in removed]
    assert replace_strips(loaded, removed, [NEW]).text == rig(playlists.values(), [*staying, D])
