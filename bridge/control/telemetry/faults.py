"""Faults of the bridge as a whole that do not stop it running."""

from bridge.control.telemetry.hints import Hint
from bridge.control.telemetry.snapshot import Snapshot

# The metric always lists these kinds of fault, at 0 or 1. It lists any other kind only while that is active.
KINDS = (
    "config_refused",
    "cannot_listen",
    "not_saved",
    "store_damaged",
    "restore_unfinished",
    "part_stopped",
    "clock_not_set",
    "schedule_mistake",
    "sequence_missing",
    "music_missing",
    "music_failed",
    "broker_down",
    "under_voltage",
    "too_hot",
)


def bridge_faults(snapshot: Snapshot) -> list[Hint]:
    faults = []
    if refusal := snapshot.kept.refusal:
        text = "The config file is refused, so the last config that ran is in use. Mend the file, and reload."
        faults.append(Hint("config_refused", f"{text} {'; '.join(refusal.splitlines())}"))
    faults += [
        Hint("cannot_listen", f"The bridge {each}. It keeps trying.") for each in snapshot.rig.listen_failures
    ]
    faults += [Hint(kind, text) for kind, text in snapshot.control_faults.items()]
    for report in filter(None, snapshot.reports.values()):
        faults += [Hint(kind, text) for kind, text in report.faults.items()]
    return faults
