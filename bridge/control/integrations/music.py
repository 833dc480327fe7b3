"""Plays each song's music with mpv, and keeps the lights in time with what is heard.

The lights decide when a song starts, and never wait for mpv. The music is loaded paused just before, and
unpaused on time. From then on the sound card's clock leads: each reading of the audible position gives the
time at which the song must have started, and the lights are steered to the median of the last few. If that is
far from where the lights are, the music is restarted at the lights' position instead.
"""

import asyncio
import logging
import statistics
import time
from collections import deque
from pathlib import Path

from bridge.config.audio import Audio
from bridge.control.actions.all import Commands
from bridge.control.telemetry.snapshot import Report
from bridge.messages import Song, Songs
from bridge.system.host import Host
from bridge.system.mpv import CannotPlay, Mpv, MpvError, running_mpv
from bridge.system.text import printable
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

POLL_S = 0.05
READ_S = 0.2  # between readings, once there are enough of them
READINGS = 5
SLOW_READING_S = 0.01  # a slower reading is dropped, as the time at which it was taken is too uncertain
STEER_S = 0.002  # a smaller timing error is not corrected
JUMP_S = 0.4
# The bounds of the time that is allowed for loading a music file.
LEAST_LOAD_S = 0.15
MOST_LOAD_S = 2.0
RETRY_S = (0.2, 1.0, 5.0)
SEARCH_S = 5.0  # between searches for missing music
REPORT_FOR_S = 75.0  # how long missing music is reported after its song; the alert needs a whole minute
HUNG_S = 2.0  # an mpv that is silent for this long is replaced, so that little of the song is lost
# If mpv closed a file at its end, it would not respond until the sound card had drained its buffer.
_OPTIONS = ("--keep-open=always", "--audio-client-name=pixelbridge")


async def run(commands: Commands) -> None:
    reporter = MusicReporter(commands)
    for hazard in await in_thread(lambda: commands.config.plan.sound_hazards(Host())):
        log.warning("%s", hazard)
    while True:
        device = _settings(commands).device
        try:
            async with running_mpv([f"--audio-device={device}", *_OPTIONS]) as mpv:
                mpv.patience_s = HUNG_S
                await MusicPlayer(commands, mpv, reporter).serve()
        except (MpvError, CannotPlay) as error:
            reporter.fail(str(error) if isinstance(error, MpvError) else f"mpv cannot use {device}: {error}")
        await asyncio.sleep(RETRY_S[min(reporter.failures, len(RETRY_S)) - 1])


def _settings(commands: Commands) -> Audio:
    """Return the config's audio settings, or defaults if they were removed and the player has yet to stop."""
    return commands.config.plan.config.audio or Audio()


class MusicReporter:
    """Reports the music player's state and faults, in status and in the log. It outlives a failed mpv."""

    def __init__(self, commands: Commands) -> None:
        self._views = commands.views
        self.failures = 0  # of mpv, since music was last heard
        self.is_output_broken = False
        self._failure: str | None = None
        self._unplayed: dict[str, tuple[str, float]] = {}  # by sequence: its fault, and when last seen
        self.report(None)

    def fail(self, why: str) -> None:
        """Count and report a failure of mpv. Log it unless it is the same as the last one."""
        self.failures += 1
        if why != self._failure:
            log.error("there is no music: %s. The lights play on", why)
        self._failure = why
        self.report(None)

    def recover(self) -> None:
        self.failures = 0
        self._failure = None

    def note_file(self, sequence: str, fault: str | None) -> None:
        """Record and log what is wrong with a sequence's music file. None clears the fault."""
        logged, _ = self._unplayed.pop(sequence, (None, 0))
        if fault and fault != logged:
            log.error("%s The lights play on", printable(fault))
        if fault:
            self._unplayed[sequence] = (printable(fault), time.monotonic())

    def report(self, playing: Path | None) -> None:
        """Publish the playing file and the recent music faults for status."""
        now = time.monotonic()
        self._unplayed = {name: each for name, each in self._unplayed.items() if now - each[1] < REPORT_FOR_S}
        faults = {}
        if self._failure:
            faults["music_failed"] = f"There is no music: {self._failure}. It is tried again."
        if self._unplayed:
            faults["music_missing"] = " ".join(fault for fault, _ in list(self._unplayed.values())[-5:])
        self._views.report("audio", Report({"playing": printable(playing.name) if playing else None}, faults))


class MusicPlayer:
    """Keeps one mpv process playing the music of the song that the lights are showing."""

    def __init__(self, commands: Commands, mpv: Mpv, reporter: MusicReporter) -> None:
        self._commands = commands
        self._mpv = mpv
        self._reporter = reporter
        self._song: Song | None = None  # as it was when its music was begun
        self._path: Path | None = None  # of the music that is playing
        self._search_at = 0.0  # when to look for the song's music again, if it has none
        self._volume: float | None = None
        self._load_s = LEAST_LOAD_S
        self._lag_s = 0.0  # from unpausing the music to hearing it, as last measured
        self._has_measured_lag = False
        self._starts = deque[float](maxlen=READINGS)
        self._position_s = 0.0  # at the last reading
        self._read_at = 0.0

    async def serve(self) -> None:
        """Play each light sequence's music through mpv, and keep the two in step, until cancelled.

        Raise MpvError if mpv fails, or CannotPlay if the sound output will not open.
        """
        while True:
            settings = _settings(self._commands)
            if settings.volume != self._volume:
                self._volume = settings.volume
                await self._mpv.set("volume", 100 * settings.volume)
            delay_s = settings.offset_ms / 1000
            song = self._due(await self._commands.playing.songs(), time.monotonic() + delay_s)
            if (song and song.number) != (self._song and self._song.number):
                await self._begin(song, delay_s)
            elif song and self._path:
                await self._follow(song, delay_s)
            elif song and time.monotonic() >= self._search_at:
                await self._begin(song, delay_s)
            if not (self._path or self._reporter.is_output_broken):
                self._reporter.recover()
            self._reporter.report(self._path)
            await asyncio.sleep(POLL_S)

    def _due(self, songs: Songs, now: float) -> Song | None:
        """Return the song (one run of a light sequence) whose music should be playing or loading, or None.

        The next song takes over just before it starts, so that its music has time to load.
        """
        following = songs.next
        if following and following.start - now < self._lag_s + self._load_s + 2 * POLL_S:
            return following
        if following and self._song and following.number == self._song.number:
            return following
        return songs.present if songs.present and songs.present.start - now < MOST_LOAD_S else None

    async def _begin(self, song: Song | None, delay_s: float) -> None:
        """Start a light sequence's music from where the lights have got to. With no music, stop playing."""
        self._song = song
        self._search_at = time.monotonic() + SEARCH_S
        self._starts.clear()
        self._has_measured_lag = False
        was_playing = self._path
        self._path = await self._find(song) if song else None
        if song and self._path:
            try:
                await self._start(self._path, song.start - delay_s - self._lag_s)
            except CannotPlay as error:
                self._note_cannot_play(song, error)
        elif was_playing:
            await self._mpv.run("stop")

    async def _find(self, song: Song) -> Path | None:
        """Return the path of a song's music file, or None. Record a fault if a named file is missing."""
        path, named = await self._commands.playing.music_of(song.sequence)
        missing = f"The music of '{song.sequence}', {named}, is not here. Upload it."
        self._reporter.note_file(song.sequence, missing if named and not path else None)
        return path

    async def _start(self, path: Path, start: float) -> None:
        """Load a music file and unpause it, at the position it would have if it had begun at time `start`.

        If the load took so long that the moment has passed, load it again at a later position.
        """
        allowed_s = self._load_s
        while True:
            began = time.monotonic()
            go_at = max(start, began + allowed_s)
            self._position_s = go_at - start
            await self._mpv.load(path, self._position_s)
            now = time.monotonic()
            self._load_s = min(max(1.5 * (now - began), LEAST_LOAD_S), MOST_LOAD_S)
            if now <= go_at or allowed_s >= MOST_LOAD_S:
                break
            allowed_s *= 1.5  # not the time just taken, as a second load finds the sound card open
        await asyncio.sleep(go_at - now)
        await self._mpv.set("pause", False)

    def _note_cannot_play(self, song: Song, error: CannotPlay) -> None:
        """Record that mpv cannot play a song's file. Re-raise the error if the sound output has failed."""
        assert self._path
        if "audio output" in str(error):
            self._reporter.is_output_broken = True
            raise error
        fault = (
            f"The music of '{song.sequence}', {self._path.name}, cannot be played: {error}. Upload it again."
        )
        self._reporter.note_file(song.sequence, fault)
        self._path = None

    async def _follow(self, song: Song, delay_s: float) -> None:
        """Read how far mpv has played the music, and retime the light sequence to the recent readings."""
        asked_at = time.monotonic()
        if len(self._starts) == READINGS and asked_at - self._read_at < READ_S:
            return
        position_s = await self._mpv.get("audio-pts")
        self._read_at = time.monotonic()
        try:
            self._mpv.check()
        except CannotPlay as error:
            self._note_cannot_play(song, error)
        has_moved = position_s is not None and position_s > self._position_s + 0.001
        if not has_moved or self._read_at - asked_at > SLOW_READING_S:
            return  # music that has ended or stalled must not hold the lights back
        self._position_s = position_s
        self._starts.append((asked_at + self._read_at) / 2 - position_s + delay_s)
        self._reporter.is_output_broken = False
        self._reporter.recover()
        if len(self._starts) > READINGS // 2:
            await self._steer(song, statistics.median(self._starts), delay_s)

    async def _steer(self, song: Song, start: float, delay_s: float) -> None:
        """Retime the light sequence to its music's measured `start`, or restart the music if far off."""
        assert self._song
        if not self._has_measured_lag:
            self._has_measured_lag = True
            self._lag_s = min(max(self._lag_s + start - self._song.start, 0), MOST_LOAD_S)
        if abs(start - song.start) > JUMP_S:
            await self._begin(song, delay_s)
        elif abs(start - song.start) > STEER_S:
            await self._commands.playing.steer(song, start)
