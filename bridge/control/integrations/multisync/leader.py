"""Works out which MultiSync packets to send to the remotes, from the playing song and the time.

| When                              | It sends                | Because                                      |
|-----------------------------------|-------------------------|----------------------------------------------|
| a song starts at its top          | open, start, sync       | Falcon Player plays nothing without the sync |
| it joins one in mid-file          | only a sync             | a start would flash frame 0                  |
| a song ends, repeats or jumps     | stops, before the above | Falcon Player and ESPixelStick never go back |
| nothing follows                   | stops and blanks, again | nothing is acknowledged, or times out        |
| another master has taken over     | no blank, and no repeat | any of those stops an ESPixelStick           |
| it starts up with nothing to play | blanks                  | it may have died in mid-song                 |

A sync always gives the true position. It is sent just past the middle of a frame, where Falcon Player, which
runs late, rounds it up.
"""

import math

from bridge.config.sequence_names import SUFFIX, stem_of
from bridge.messages import Song, Songs
from bridge.protocols.multisync import NO_SECONDS, Action, Blank, Sync

TOP_S = 0.1  # a song that is less far in than this is announced as starting from its top
SAME_S = 0.1  # another playing of the same file is not a jump if its position differs by less
PHASE = 0.55  # how far through a frame a sync is sent
# Syncs are sent more often in a song's first second, while the remotes are joining.
OPENING_S = 1.0
OPENING_SYNC_S = 0.1
SYNC_S = 0.25
STOPS = 3  # copies of a stop sent at once, as it cannot be repeated after the next song starts
GRACE_S = 0.1  # between a stop in mid-song and the blank, as the next song may be opening
COMING_S = 1.0  # there is no blank before a song that is due so soon
# Blanks are repeated for BLANKS_S, and stops also until the song would have ended.
BLANKS_S = 4.0
MOST_REPEAT_S = 2.0
START_UP_S = 2.0  # the wait before the first blank, for the schedule to start or another master to be heard
RIVAL_S = 1.0  # for this long after another master's sync, the remotes count as that master's
JOINING_S = 0.1  # for this long after such a sync, the songs may predate the bridge's following it


class Leader:
    """Decides which packets the bridge sends as a MultiSync master, and when. It does no I/O."""

    def __init__(self, now: float, follows: bool = False) -> None:
        """Start with no song. `follows` is true if the bridge also follows other MultiSync masters."""
        self._follows = follows
        self.song: Song | None = None  # the song that the remotes have been told to play
        self.due_at = math.inf  # when `packets` will have more, if the songs stay as they are
        self._stopped: Song | None = None
        self._began_at = now
        self._sync_at = math.inf
        self._dark_from = now + START_UP_S
        self._repeat_at = self._dark_from
        self._rival_at = -math.inf

    def packets(self, songs: Songs, now: float) -> list[Sync | Blank]:
        """Return the MultiSync packets to send to the remotes now, in order, and update `due_at`."""
        song = self._due(songs, now)
        coming_at = min((each.start for each in songs if each and each.start > now), default=math.inf)
        packets: list[Sync | Blank] = []
        if self.song and not (song and _is_same(self.song, song)):
            packets += self._stop(self.song, now)
        if song:
            packets += self._play(song, now)
            self.due_at = min(self._sync_at, song.start + song.seconds, coming_at)
        else:
            packets += self._darken(coming_at, now)
            self.due_at = min(self._repeat_at, coming_at)
        return packets

    def hear_rival(self, at: float) -> None:
        """Note that another MultiSync master was heard playing at this time."""
        self._rival_at = at

    def farewell(self, now: float) -> list[Sync | Blank]:
        """Return MultiSync packets that stop and blank the remotes, if our sequence may still be playing.

        The blank is left out if another master has just been heard.
        """
        song = self.song or (self._stopped if self._repeat_at < math.inf else None)
        if not song:
            return []
        stop = _packet(Action.STOP, song)
        return [stop] if now - self._rival_at < RIVAL_S else [stop, Blank()]

    def _due(self, songs: Songs, now: float) -> Song | None:
        """Return the song (one run of a sequence) that the MultiSync remotes should play now, or None.

        A song that has begun stays due, even if its start time is then corrected to a later one.
        """
        if self._follows and not self.song and now - self._rival_at < JOINING_S:
            return None
        for song in filter(None, (songs.next, songs.present)):
            has_begun = song.start <= now or (self.song and self.song.number == song.number)
            if has_begun and now < song.start + song.seconds:
                return song
        return None

    def _stop(self, song: Song, now: float) -> list[Sync]:
        self.song = None
        self._stopped = song
        self._dark_from = now if now >= song.start + song.seconds else now + GRACE_S
        self._repeat_at = self._dark_from
        return [_packet(Action.STOP, song)] * STOPS

    def _play(self, song: Song, now: float) -> list[Sync]:
        """Return the MultiSync packets due for a sequence: open, start and sync, then regular syncs."""
        position_s = max(now - song.start, 2 * NO_SECONDS)  # a following bridge holds back a position of 0
        is_new = not self.song
        self.song = song
        if is_new:
            self._began_at = now
        elif now < self._sync_at:
            return []
        pause_s = OPENING_SYNC_S if now - self._began_at < OPENING_S else SYNC_S
        frame = int(position_s / song.step_s) + max(round(pause_s / song.step_s), 1)
        self._sync_at = song.start + (frame + PHASE) * song.step_s
        sync = _packet(Action.SYNC, song, position_s)
        if is_new and position_s < TOP_S:
            return [_packet(Action.OPEN, song), _packet(Action.START, song, position_s), sync]
        return [sync]

    def _darken(self, coming_at: float, now: float) -> list[Sync | Blank]:
        """Return the MultiSync stop and blank packets that are due to be repeated while nothing plays."""
        if now - self._rival_at < RIVAL_S:
            self._repeat_at = math.inf
        if now < self._repeat_at:
            return []
        song = self._stopped
        dark_s = now - self._dark_from
        packets: list[Sync | Blank] = [_packet(Action.STOP, song)] if song else []
        if dark_s < BLANKS_S and coming_at - now > COMING_S:
            packets.append(Blank())
        is_done = dark_s >= BLANKS_S and not (song and now < song.start + song.seconds)
        self._repeat_at = math.inf if is_done else now + min(max(dark_s, GRACE_S), MOST_REPEAT_S)
        return packets


def one_frame_ahead(sync: Sync, song: Song) -> Sync:
    """Return a copy of a sync packet that is one frame ahead, for a Falcon Player remote.

    With Falcon Player's rounding, that makes up for the 1.5 frames by which it runs late.
    """
    return sync._replace(frame=sync.frame + 1, seconds=sync.seconds + song.step_s)


def _is_same(led: Song, song: Song) -> bool:
    """True if two records are of one run of a sequence, or of the same file at nearly the same position."""
    is_in_step = abs(led.start - song.start) < min(SAME_S, song.seconds / 2)
    return led.number == song.number or (led.sequence == song.sequence and is_in_step)


def _packet(action: Action, song: Song, position_s: float = 0.0) -> Sync:
    return Sync(action, stem_of(song.sequence) + SUFFIX, round(position_s / song.step_s), position_s)
