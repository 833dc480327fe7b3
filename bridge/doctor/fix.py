"""Turns the findings' changes into new contents for the boot files, and writes those."""

import difflib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bridge.system.boot import Boot, BootLine
from bridge.system.files import back_up, write_atomically
from bridge.system.finding import Blacklist, BootChange, BootSetting, KernelArgument
from bridge.system.host import Host

_BLACKLIST = "/etc/modprobe.d/no-audio.conf"


class Edit(NamedTuple):
    file: str
    before: str
    after: str

    def diff(self) -> Iterator[str]:
        before = self.before.splitlines()
        after = self.after.splitlines()
        return difflib.unified_diff(before, after, self.file, self.file, lineterm="")


class Unfixable(Exception):
    """The boot files cannot be edited. The message names the cause and the fix."""


def plan_edits(host: Host, changes: Iterable[BootChange]) -> list[Edit]:
    """Return the edits to the boot files that make these changes, if any are needed. Raises Unfixable."""
    boot = Boot(host)
    wanted = list(dict.fromkeys(changes))
    settings = [each for each in wanted if isinstance(each, BootSetting)]
    if settings and not (boot.readable and os.access(host.real(boot.config), os.R_OK)):
        raise _unreadable(boot.config)
    texts = _with_settings(boot, settings)
    for change in wanted:
        if isinstance(change, KernelArgument):
            if not boot.arguments:
                raise _unreadable(boot.cmdline)
            texts[boot.cmdline] = _with_argument(texts.get(boot.cmdline, boot.text(boot.cmdline)), change)
        elif isinstance(change, Blacklist):
            text = texts.get(_BLACKLIST, boot.text(_BLACKLIST))
            line = f"blacklist {change.module}"
            texts[_BLACKLIST] = text if line in text.splitlines() else _appended(text, [line])
    return [Edit(file, boot.text(file), text) for file, text in texts.items() if text != boot.text(file)]


def apply_edits(host: Host, edits: Sequence[Edit]) -> list[Path]:
    """Back up all the boot files to be edited, write the edits, and return the backups. Raises OSError."""
    paths = [host.real(edit.file) for edit in edits]
    backups = [back_up(path) for path in paths if path.exists()]
    for path, edit in zip(paths, edits, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, edit.after.encode("latin-1"), path.stat() if path.exists() else None, 0o644)
    return backups


def _with_settings(boot: Boot, settings: Sequence[BootSetting]) -> dict[str, str]:
    """Return the new text of each boot config file that must change to have these settings, by its name.

    A line that already decides a setting is changed in place, unless other Pi models should still get its old
    value. The other settings are appended.
    """
    texts: dict[str, str] = {}
    new = []
    for setting in settings:
        line = None if setting.key == "dtoverlay" else boot.last(setting.key)
        if (line and line.value == setting.value) or (not line and setting.value in boot.overlays):
            continue
        if (
            line
            and line.is_dtparam == setting.is_dtparam
            and (line.for_this_model or not setting.for_this_model)
        ):
            texts[line.file] = _with_value(texts.get(line.file, boot.text(line.file)), line, setting.value)
        else:
            new.append(setting)
    if new:
        texts[boot.config] = _appended(texts.get(boot.config, boot.text(boot.config)), _block(boot, new))
    return texts


def _with_value(text: str, line: BootLine, value: str) -> str:
    lines = text.split("\n")
    setting, mark, comment = lines[line.number].partition("#")
    setting = re.sub(rf"(?<!\w){line.key}(?!\w)([ \t]*=[ \t]*[^\s,]*)?", f"{line.key}={value}", setting)
    lines[line.number] = setting + mark + comment
    return "\n".join(lines)


def _block(boot: Boot, settings: Sequence[BootSetting]) -> list[str]:
    """Return the lines to append to config.txt for these settings.

    They open with [all], as the file may end inside any section, and they leave the file in [all].
    """
    lines = ["", "# Added by pixelbridge doctor --fix", "[all]"]
    parameters = [str(each) for each in settings if each.is_dtparam]
    if parameters and boot.overlays:
        lines.append("dtoverlay=")  # or they would be offered to the last overlay first
    lines += parameters
    lines += [str(each) for each in settings if not each.is_dtparam and not each.for_this_model]
    if own := [str(each) for each in settings if each.for_this_model]:
        lines += [f"[{boot.section}]", *own, "[all]"]
    return lines


def _with_argument(text: str, argument: KernelArgument) -> str:
    """Return cmdline.txt's text with a kernel argument added, replaced or removed.

    Only the first line changes, as the kernel gets no other.
    """
    first = re.split(r"[\r\n]", text)[0]
    words = first.split()
    stale = [word for word in words if re.fullmatch(argument.replaces, word) and word != argument.word]
    missing = [argument.word] if argument.word and argument.word not in words else []
    if not stale and not missing:
        return text
    return " ".join([word for word in words if word not in stale] + missing) + text[len(first) :]


def _appended(text: str, lines: Sequence[str]) -> str:
    end = "\r\n" if "\r\n" in text else "\n"
    if text and not text.endswith("\n"):
        text += end
    return text + "".join(line + end for line in lines)


def _unreadable(file: str) -> Unfixable:
    return Unfixable(f"{file} is missing or cannot be read. Run this with sudo, on the Pi itself")
