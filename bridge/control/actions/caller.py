"""Who requests a change, and on what conditions."""

from typing import NamedTuple


class Caller(NamedTuple):
    origin: str  # for the history, such as "the page at 10.0.0.5"
    is_a_person: bool = False  # and certainly not an automation
    if_match: str | None = None  # the ETags of the config from which an edit was made
    may_be_down: bool = False  # the change is accepted even if a device will not open
    asks_first: bool = False  # a change with side effects is refused, so that the user can be asked
    keeps_addresses: bool = False  # the strips that an edit would move are given patches of their own
    mends_zones: bool = False  # zones are cut to fit a strip that an edit shortens


THE_BRIDGE = Caller("the bridge")
THE_FILE = Caller("an edit of the file")
MQTT = Caller("MQTT")
RDM = Caller("a desk, by RDM", may_be_down=True)
