"""Each alert, on series that the real bridge gives in that fault. `promtool` evaluates the shipped rules.

Faults that take minutes to tell are on the made-up clock. The others are in a real process, whose scrapes
are then spaced out.
"""

import json
import random
import signal
import socket
import subprocess
import time
from collections import defaultdict
from contextlib import suppress

import pytest
from prometheus_client.parser import text_string_to_metric_families

from bridge.config.looks import KeptLook
from bridge.control.integrations.board import Sensors
from bridge.outputs.base import OutputError
from bridge.protocols.common import Protocol
from bridge.state.master import Master
from bridge.system.host import Host
from tests.support import card, fseq
from tests.support import packets as p
from tests.support.configs import ROOT, free_port, loopback, strip
from tests.support.process import eventually, total
from tests.support.rig import DESK, Rig, datagram

SCRAPE_S = 5


@pytest.fixture
def check(needs, tmp_path):
    def check(scrapes, *alerts, at_the_end=None, job="pixelbridge", ignoring=""):
        """Just these have fired, and those `at_the_end` still do. A scrape that failed is None."""
        series = defaultdict(lambda: ["stale"] * len(scrapes))
        for n, text in enumerate(scrapes):
            series[f'up{{job="{job}",instance="pi"}}'][n] = str(int(text is not None))
            for sample in (
                s for family in text_string_to_metric_families(text or "") for s in family.samples
            ):
                labels = sample.labels | {"job": job, "instance": "pi"}
                series[f"{sample.name}{{{','.join(f'{k}={json.dumps(v)}' for k, v in labels.items())}}}"][
                    n
                ] = f"{sample.value:f}"

        def expect(query, names):
            samples = [{"labels": f'{{alertname="Pixelbridge{name}"}}', "value": 1} for name in names]
            end = f"{(len(scrapes) - 1) * SCRAPE_S}s"
            return {"expr": f"group by (alertname) ({query})", "eval_time": end, "exp_samples": samples}

        firing = f'ALERTS{{alertstate="firing", alertname!="Pixelbridge{ignoring}"}}'
        case = {
            "interval": f"{SCRAPE_S}s",
            "input_series": [{"series": name, "values": " ".join(values)} for name, values in series.items()],
            "promql_expr_test": [
                expect(f"max_over_time({firing}[1h])", alerts),
                expect(firing, alerts if at_the_end is None else at_the_end),
            ],
        }
        rules = [str(ROOT / "deploy/prometheus/alerts.yml")]
        cases = tmp_path / "cases.yml"
        cases.write_text(
            json.dumps({"rule_files": rules, "evaluation_interval": f"{SCRAPE_S}s", "tests": [case]})
        )
        subprocess.run([needs("promtool"), "test", "rules", cases], check=True)

    return check


def console(number):
    return p.sacn(1, [number] * 6, number)


def watch(rig, seconds, *senders):
    scrapes = []
    for _ in range(seconds // SCRAPE_S):
        rig.stream(SCRAPE_S, *senders) if senders else rig.wait(SCRAPE_S)
        scrapes.append(rig.metrics())
    return scrapes


def watch_playing(rig, seconds):
    """The made-up clock waits for the thread that reads the file."""
    scrapes = []
    for _ in range(seconds // SCRAPE_S):
        for _ in range(SCRAPE_S * 2):
            for run in filter(None, (rig.playback.played.run, rig.playback.idle.run)):
                eventually(lambda source=run.head._source: source.error or len(source.ready) > 25)
            rig.wait(0.5)
        scrapes.append(rig.metrics())
    return scrapes


def keep(rig, name, is_damaged=False):
    """Ten seconds, of which a damaged one plays five."""
    data = fseq.fseq([random.Random(n).randbytes(60) for n in range(400)], "zlib")
    middle = len(data) // 2
    with rig.library.draft(name) as draft:
        draft.file.write(data[:middle] + bytes(40) + data[middle + 40 :] if is_damaged else data)
        draft.keep()
    rig.playback.note_changed(name)


@pytest.mark.parametrize(
    "clock", [{}, {"max_fps": 20}, {"max_fps": 5}, {"mode": "fixed", "fps": 10}], ids=json.dumps
)
def test_a_healthy_rig_raises_none_whatever_its_clock(check, clock):
    rig = Rig(strip(clock=clock))
    check(watch(rig, 30) + watch(rig, 200, console))


def test_a_console_that_stops(check):
    rig = Rig(strip())
    check(watch(rig, 30, console) + watch(rig, 60), "SourceLost")


def test_a_hand_over_to_the_idle_loop_raises_none(check):
    rig = Rig(strip(), idle={"sequence": "calm"})
    keep(rig, "calm")
    check(watch(rig, 30, console) + watch_playing(rig, 60))


def test_a_hand_over_to_a_look_raises_none(check):
    rig = Rig(strip())
    rig.show.looks.show({"a": KeptLook(effect="wave")}, rig.now)
    check(watch(rig, 30, console) + watch(rig, 200))


def test_a_dead_output_is_only_that(check):
    def unplugged():
        raise OutputError("unplugged")

    rig = Rig(strip())
    rig.output().send = rig.output().open = unplugged
    check(watch(rig, 200, console), "OutputDown")


def test_a_console_that_is_faster_than_the_wire(check):
    rig = Rig(strip(pixels=1200, chip="WS2812B", patch={"ddp_offset": 0}, clock={"max_fps": 60}))
    parts = [lambda n, at=at: p.ddp(at, [n] * 1200, at == 2400) for at in (0, 1200, 2400)]
    check(watch(rig, 200, *parts), "DroppingFrames")


def test_frames_that_wait_long_to_be_read(check):
    rig, scrapes = Rig(strip()), []
    for n in range(2000):
        rig.receiver.receive(Protocol.SACN, [datagram(Protocol.SACN, console(n % 256), DESK)], 1, rig.now)
        rig.now += 0.08
        rig.wait(0.02)
        if n % 50 == 0:
            scrapes.append(rig.metrics())
    check(scrapes, "HighLatency")


@pytest.mark.parametrize(("loss", "alerts"), [(0.03, ["PacketLoss"]), (0.001, [])])
def test_loss_beside_universes_that_are_for_other_nodes(check, loss, alerts):
    chance = random.Random(1)

    def lossy(number):
        return p.sacn(99, [0], number) if chance.random() < loss else console(number)

    others = [lambda n, universe=universe: p.sacn(universe, [0], n) for universe in range(10, 20)]
    check(watch(Rig(strip()), 130, lossy, *others), *alerts)


@pytest.mark.parametrize("master", [Master(blackout=True), Master(level=0)])
def test_an_override_that_is_left_on(check, master):
    rig = Rig(strip())
    rig.show.set_master(master)
    scrapes = watch(rig, 620)
    check(scrapes[:100])
    check(scrapes, "OverrideLeftOn")


@pytest.mark.parametrize("is_idle", [True, False], ids=["the idle loop", "playback"])
def test_a_damaged_sequence_fires_until_it_is_uploaded_again(check, is_idle):
    rig = Rig(strip(), idle={"sequence": "calm" if is_idle else None})
    keep(rig, "calm", is_damaged=True)
    if not is_idle:
        rig.playback.play("calm", loop=True)
    scrapes = watch_playing(rig, 60)
    check(scrapes, "SequenceFailed", ignoring="StripDark")  # a scrape may catch a retry's few lit seconds
    keep(rig, "calm")
    check(scrapes + watch_playing(rig, 10), "SequenceFailed", at_the_end=[], ignoring="StripDark")


def test_a_show_at_no_brightness_fires_through_its_dark_frames_and_faint_frames_do_not(check, monkeypatch):
    def show(brightness, *levels):
        card.keep("show", fseq.fseq([bytes([n] * 6) for n in levels for _ in range(20)], step_ms=250))
        rig = Rig(strip(brightness=brightness))
        rig.schedule("show")
        return watch(rig, 150)

    monkeypatch.setattr("tests.support.rig.Prefetch", card.Instant)
    scrapes = show(0, 200, 0, 0)
    assert {'"dimmed"' in each for each in scrapes} == {True, False}
    check(scrapes, "StripDark")
    check(show(0.1, 200, 200, 1, 1, *[0] * 20))


def test_a_node_of_another_job_stays_down_after_its_metrics_have_aged(check):
    check(watch(Rig(strip()), 10) + [None] * 800, "NodeDown", job="lights")


def scrape(bridge):
    return bridge.read("/metrics")


def first_scrape(bridge, is_wanted):
    """Return the very scrape that was as wanted, as the next one may not be."""
    return eventually(lambda: is_wanted(text := scrape(bridge)) and text)


def test_a_node_that_is_down_and_one_that_keeps_restarting(check, start):
    launched_at = time.monotonic()
    bridge, lives = start(loopback(strip())), []
    for life in range(4):
        lives.append([scrape(bridge) for _ in range(5)])
        assert total(lives[-1][-1], "uptime_seconds") < time.monotonic() - launched_at
        bridge.stop(signal.SIGKILL)
        assert bridge.get("/metrics")[0] == 0
        if life < 3:
            launched_at = time.monotonic()
            bridge.launch()
    # The slowest start comes first, so that the uptime falls at each restart, however short the lives were.
    lives.sort(key=lambda life: total(life[0], "uptime_seconds"), reverse=True)
    scrapes = [each for life in lives for each in (*life, None)]
    check(scrapes[:11])
    check(scrapes, "Restarting")
    check(scrapes[:5] + [None] * 6, "NodeDown")


def test_a_refused_config_a_missing_address_and_a_full_disk(check, start, tmp_path):
    def block_the_journal():
        with suppress(FileExistsError):  # the store is being written
            (bridge.state / "state.db-journal").mkdir()
            return True

    config = loopback(strip(), inputs={"bind": "192.0.2.77"})
    bridge = start(config, env={"PIXELBRIDGE_FALL_BACK": "1"})
    check([scrape(bridge)] * 30, "CannotListen")
    bridge.path.write_text("strips: [")
    bridge.process.send_signal(signal.SIGHUP)
    eventually(block_the_journal)
    bridge.call("PUT", "/api/master", {"level": 0.5})
    faulty = first_scrape(bridge, lambda text: total(text, "fault_active") == 3)
    check([faulty] * 30, "CannotListen", "ConfigRefused", "NotSaved")


def test_a_clock_that_is_not_set_a_missing_sequence_and_no_broker(check, start, patched):
    mqtt = {"host": "127.0.0.1", "port": free_port(socket.SOCK_STREAM)}
    unset = "import bridge.system.clock\nbridge.system.clock.is_synchronised = lambda: False"
    bridge = start(loopback(strip(), schedule=[{"play": "gone"}], mqtt=mqtt), command=patched(unset))
    faulty = first_scrape(
        bridge, lambda text: total(text, "fault_active") == 3 and total(text, "sequence_failed")
    )
    check([faulty] * 130, "ClockNotSet", "SequenceMissing", "SequenceFailed", "BrokerDown", "StripDark")


def test_a_pi_whose_supply_dips_and_one_that_is_hot(check, tmp_path):
    def watch_the_board(seconds, **files):
        for name, text in files.items():
            next(tmp_path.glob(f"sys/class/*/*/{name}")).write_text(f"{text}\n")
        scrapes = []
        for _ in range(seconds // SCRAPE_S):
            rig.reports["board"] = sensors.read(rig.now)
            scrapes += watch(rig, SCRAPE_S)
        return scrapes

    rig, sensors = Rig(strip()), Sensors(Host(tmp_path))
    assert sensors.read(0) is None
    for path, text in (("thermal/thermal_zone0/type", "cpu-thermal"), ("hwmon/hwmon1/name", "rpi_volt")):
        (tmp_path / "sys/class" / path).parent.mkdir(parents=True)
        (tmp_path / "sys/class" / path).write_text(f"{text}\n")
    for path in ("thermal/thermal_zone0/temp", "hwmon/hwmon1/in0_lcrit_alarm"):
        (tmp_path / "sys/class" / path).touch()
    scrapes = watch_the_board(30, temp=51_608, in0_lcrit_alarm=0)
    assert total(scrapes[-1], "temperature_celsius") == 51.608
    check(scrapes)
    scrapes += watch_the_board(5, in0_lcrit_alarm=1) + watch_the_board(60, in0_lcrit_alarm=0)
    check(scrapes, "UnderVoltage")
    check(scrapes + watch_the_board(600, temp=83_000), "UnderVoltage", "TooHot", at_the_end=["TooHot"])


def test_a_frozen_process_shows_in_a_metric_and_overflows_its_socket(check, start):
    bridge = start(loopback(strip()))
    before = scrape(bridge)
    bridge.process.send_signal(signal.SIGSTOP)
    bridge.send("sacn", *[p.sacn(9, bytes(512))] * 5000)
    time.sleep(0.5)
    bridge.process.send_signal(signal.SIGCONT)
    eventually(lambda: bridge.metric("packets_dropped_total", reason="socket_overflow"))
    assert bridge.metric("stall_seconds_total") > 0.3
    check([before] * 3 + [scrape(bridge)] * 3, "SocketOverflow")


def test_a_machine_that_is_too_slow(check, start, patched):
    slow = "from bridge.frames.engine.show import Show\nstep = Show.step\n"
    slow += "Show.step = lambda *given: time.sleep(0.15) or step(*given)"
    bridge = start(loopback(strip()), command=patched(slow))
    check([first_scrape(bridge, lambda text: total(text, "load_ratio") > 0.7)] * 15, "MachineTooSlow")
