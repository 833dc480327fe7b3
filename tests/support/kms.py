"""A Pi's display driver, at its system calls. The card is a plain file, so that its buffers can be mapped.

The requests and their layouts are from the kernel's headers, the clock from clk-bcm2835.c, the bus's width
from vc4_dpi.c and drm_connector.c, and the events from drm_vblank.c. Nothing here comes from `bridge`.
"""

import ctypes
import errno
import os
import struct

import numpy as np

PARENTS_HZ = {"pi3": (19_200_000, 500_000_000), "pi4": (54_000_000, 750_000_000)}
CRTCS, HDMI, DPI = (50, 51, 52), 30, 31
PROPERTIES = {70: b"ACTIVE", 71: b"GAMMA_LUT", 72: b"CTM"}
REQUESTS = {
    0xC04064A0: "resources", 0xC06864A2: "set_crtc", 0xC01464A6: "encoder", 0xC05064A7: "connector",
    0xC04064AA: "property", 0xC01C64AE: "add_fb", 0xC01864B0: "flip", 0xC02064B2: "create_dumb",
    0xC01064B3: "map_dumb", 0xC02064B9: "properties", 0xC01864BA: "set_property",
    0xC018643C: "queue_sequence",
}  # fmt: skip


def _give(address, kind, values):
    data = struct.pack(f"{len(values)}{kind}", *values)
    ctypes.memmove(address, data, len(data))


class Kernel:
    """`scanned` gets the picture of each flip. `lateness` is how many frames each flip misses, in turn."""

    def __init__(self, monkeypatch, folder, board="pi4", lateness=(0,)):
        self.path, self.parents_hz, self.lateness = folder / "card1", PARENTS_HZ[board], lateness
        self.path.touch()
        self.is_master, self.has_dpi, self.values = True, True, {70: 1, 71: 900, 72: 0}
        self.is_probed, self.has_panel, self.overlay_bits = False, True, 24
        self.mode = self.bus_bits = None  # while it scans. Closing the card drops the plane, and ends neither
        self._blankings = []  # that events have been asked for, from now
        self.scanned, self._dumbs, self._front, self._event = [], [], None, None
        self.now = self._stamp = 100.0
        self.is_mid_frame = False  # so a flip that is asked for does not happen yet
        read = os.read
        monkeypatch.setattr(
            "fcntl.ioctl", lambda _, request, data: getattr(self, f"_{REQUESTS[request]}")(data)
        )
        monkeypatch.setattr(
            "os.read", lambda fd, size: self._read(size) if self._event or self._blankings else read(fd, size)
        )

    def levels(self, gpio, pictures, holds):
        """The pin through these frames, blanking included. With `holds`, it keeps its level there."""
        frames = []
        for picture in pictures:
            if self.bus_bits == 18:  # the top six bits of each colour, packed
                picture = picture >> 2 & 0x3F | picture >> 4 & 0xFC0 | picture >> 6 & 0x3F000
            margins = ((0, 0), (0, self.htotal - picture.shape[1]))
            lines = np.pad(picture >> gpio - 4 & 1, margins, "edge" if holds else "constant").reshape(-1)
            rest = self.htotal * self.vtotal - len(lines)
            frames.append(np.pad(lines, (0, rest), "edge" if holds else "constant"))
        return (np.concatenate(frames).astype(np.uint8) + ord("0")).tobytes().decode()

    def _resources(self, data):
        _, crtcs, connectors, _, _, room_crtcs, room_connectors = struct.unpack_from("4Q3I", data)
        found = [HDMI, DPI] if self.has_dpi else [HDMI]
        _give(crtcs, "I", CRTCS[:room_crtcs])
        _give(connectors, "I", found[:room_connectors])
        struct.pack_into("4I", data, 32, 0, len(CRTCS), len(found), len(found))

    def _connector(self, data):
        encoders, *_, room_modes, _, room, _, connector = struct.unpack_from("4Q5I", data)
        if not room_modes and self.is_master:
            assert connector == DPI, "probing a monitor takes long"
            self.is_probed = self.has_panel
        _give(encoders, "I", [connector + 10][:room])
        modes = connector == DPI and self.is_probed
        struct.pack_into("6I", data, 32, modes, 3, 1, 0, connector, 17 if connector == DPI else 11)

    def _encoder(self, data):
        struct.pack_into("I", data, 12, 0b010 if struct.unpack_from("I", data)[0] == DPI + 10 else 0b100)

    def _properties(self, data):
        names, values, room, crtc, kind = struct.unpack_from("2Q3I", data)
        assert (crtc, kind) == (CRTCS[1], 0xCCCCCCCC) and room >= len(self.values)
        _give(names, "I", list(self.values))
        _give(values, "Q", list(self.values.values()))
        struct.pack_into("I", data, 16, len(self.values))

    def _property(self, data):
        struct.pack_into("32s", data, 24, PROPERTIES[struct.unpack_from("I", data, 16)[0]])

    def _set_property(self, data):
        self._need_master()
        value, name = struct.unpack_from("QI", data)
        self.values[name] = value

    def _create_dumb(self, data):
        height, width, bits = struct.unpack_from("3I", data)
        assert bits == 32 and max(height, width) <= 2048
        pitch, offset = -(-width * 4 // 256) * 256 + 256, self.path.stat().st_size
        size = -(-pitch * height // 65536) * 65536
        os.truncate(self.path, offset + size)
        self._dumbs.append((offset, height, width, pitch))
        struct.pack_into("IIQ", data, 16, len(self._dumbs), pitch, size)

    def _map_dumb(self, data):
        struct.pack_into("Q", data, 8, self._dumbs[struct.unpack_from("I", data)[0] - 1][0])

    def _add_fb(self, data):
        _, width, height, pitch, bits, depth, handle = struct.unpack_from("7I", data)
        assert (height, width, pitch, bits, depth) == (*self._dumbs[handle - 1][1:], 32, 24)
        struct.pack_into("I", data, 0, 1000 + handle)

    def _set_crtc(self, data):
        self._need_master()
        connectors, count, crtc, buffer, x, y, _, has_mode, khz, *sizes = struct.unpack_from("=Q8I10H", data)
        if not has_mode:
            assert (count, crtc, buffer) == (0, CRTCS[1], 0)
            self.mode = self.bus_bits = None
            return
        if self.mode != (khz, sizes):  # only then is the encoder enabled anew
            self.mode, self.bus_bits = (khz, sizes), self.overlay_bits if self.is_probed else 18
        assert (ctypes.c_uint32.from_address(connectors).value, count, crtc) == (DPI, 1, CRTCS[1])
        across, down = sizes[:4], sizes[5:9]
        assert (x, y, has_mode, across, down) == (0, 0, 1, sorted(across), sorted(down))
        assert down[1] > down[0], "without a front porch there is no interrupt"
        assert (down[0], across[0]) == self._picture(buffer).shape
        self.htotal, self.vtotal, self.asked_hz = across[3], down[3], khz * 1000
        dividers = {hz: min(max(hz * 256 // self.asked_hz, 256), 4095) for hz in self.parents_hz}
        parent = min(dividers, key=lambda hz: abs(hz * 256 / dividers[hz] - self.asked_hz))
        self.tick_ns, self.jitters = 1e9 * dividers[parent] / 256 / parent, bool(dividers[parent] % 256)
        self._front = buffer
        self.scanned.append(self._picture(buffer))

    def _flip(self, data):
        self._need_master()
        crtc, buffer, flags, reserved = struct.unpack_from("4I", data)
        assert (crtc, flags, reserved) == (CRTCS[1], 1, 0)
        if self._event:
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        self._event = buffer

    def _queue_sequence(self, data):
        crtc, flags, ahead = struct.unpack_from("IIQ", data)
        assert (crtc, flags) == (CRTCS[1], 1) and self.mode and ahead
        self._blankings.append(ahead)

    def _scan(self):
        """One frame. The kernel counts frames by the time that has passed, and takes none for spurious."""
        self.now += self.htotal * self.vtotal * self.tick_ns / 1e9
        if frames := round((self.now - self._stamp) * self.asked_hz / (self.htotal * self.vtotal)):
            self._stamp, self._blankings = self.now, [ahead - frames for ahead in self._blankings]

    def _read(self, size):
        if self._blankings:
            while self._blankings[0] > 0:
                self._scan()
            del self._blankings[0]
            return struct.pack("IIQqQ", 3, 32, 0, round(self._stamp * 1e9), 0)
        if self.is_mid_frame:
            raise BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN))
        assert size >= 32 and self.values == {70: 1, 71: 0, 72: 0}
        assert np.array_equal(self._picture(self._front), self.scanned[-1]), "drawn into while it was scanned"
        self._front, self._event = self._event, None
        for _ in range(1 + self.lateness[len(self.scanned) % len(self.lateness)]):
            self._scan()
        self.scanned.append(self._picture(self._front))
        return struct.pack("IIQ4I", 2, 32, 0, *divmod(round(self._stamp * 1e6), 10**6), 0, CRTCS[1])

    def _picture(self, buffer):
        offset, height, width, pitch = self._dumbs[buffer - 1001]
        return np.fromfile(self.path, "<u4", height * pitch // 4, offset=offset).reshape(height, -1)[
            :, :width
        ]

    def _need_master(self):
        if not self.is_master:
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
