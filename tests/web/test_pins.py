"""The pin picker of a bridge that is told, by a /proc/cpuinfo of its own, which Pi it is on."""

import os

import pytest
from playwright.sync_api import expect

from tests.support.browser import dialog, field, inspect, press, unlock
from tests.support.configs import loopback, strip

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to mount a file")


@pytest.mark.parametrize(("revision", "is_known"), [("9020e0", True), ("9020e1", False)])
def test_pin_12_is_offered_only_where_ws281x_can_drive_it(page, start, tmp_path, revision, is_known):
    """rpi-ws281x 5.0.0 has the 3A+ 1.0 in rpihw.c, and not the 1.1."""
    pytest.importorskip("_rpi_ws281x", reason="needs the pi extra")
    cpuinfo = tmp_path / "cpuinfo"
    cpuinfo.write_text(f"Revision\t: {revision}\nModel\t\t: Raspberry Pi 3 Model A Plus\n")
    script = f'mount --bind {cpuinfo} /proc/cpuinfo && exec "$@"'
    unlock(page, start(loopback(strip()), prefix=["unshare", "--mount", "sh", "-c", script, "sh"]))
    press(page, "Add a strip")
    press(dialog(page), "Next")
    expect(dialog(page).get_by_role("button", name="Pin 12,")).to_be_enabled(enabled=is_known)
    expect(dialog(page).get_by_text("must move to pin 19")).to_have_count(0 if is_known else 1)
    offered = field(page, "Output").locator("option").all_inner_texts()
    assert ("Pi PWM pin (ws281x)" in offered, "Pi 5 pin (pio)" in offered) == (is_known, False)
    dialog(page).get_by_role("button", name="Pin 19,").click()
    expect(field(page, "Output")).to_have_value("spi")
    if not is_known:
        inspect(page, "pins-without-ws281x")
