"""Music files on a real bridge: its routes, its commands and its backups. FFmpeg, in mpv, encodes them."""

import asyncio
import io
import json
import os
import random
import re
import socket
import subprocess
import wave
import zipfile
from collections import Counter

import pytest

from bridge.cli import client, uploader
from bridge.control.actions.sequences import SequenceActions
from bridge.sequences import music
from bridge.sequences.header import SequenceError
from bridge.sequences.library import Library
from bridge.sequences.music_formats import FORMAT_OF_SUFFIX, format_of
from tests.support.card import keep, numbered
from tests.support.cli import cli
from tests.support.configs import loopback, strip
from tests.support.process import eventually

ENCODINGS = {
    "a.mp3": ["--oac=libmp3lame"],
    "bare.mp3": ["--ofopts=write_xing=0,id3v2_version=0"],
    "a.m4a": ["--oac=aac"],
    "index first.m4a": ["--oac=aac", "--ofopts=movflags=+faststart"],
    "a.ogg": ["--oac=libvorbis"],
    "a.opus": ["--oac=libopus"],
    "a.flac": ["--oac=flac"],
}


def wav(seconds=0.1, seed=0):
    """Return a WAV of noise, which no encoder can shorten to nothing."""
    data = io.BytesIO()
    with wave.open(data, "wb") as file:
        file.setparams((1, 2, 48_000, 0, "NONE", ""))
        file.writeframes(random.Random(seed).randbytes(2 * round(48_000 * seconds)))
    return data.getvalue()


def song(named="", frames=8, mark=1):
    return numbered(mark, frames, trailer=named.encode() + b"\0")


def write(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def kept(bridge):
    return {path.name: path.read_bytes() for path in (bridge.state / "sequences").iterdir()}


@pytest.fixture
def launch(start, monkeypatch):
    def launch(env=None, **top):
        bridge = start(loopback(strip(color_order="RGB"), **top), env=env)
        monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))
        bridge.run = lambda *arguments: cli(*arguments, "--url", bridge.url)
        return bridge

    return launch


@pytest.fixture
def no_mpv(tmp_path):
    return {"PATH": str(tmp_path / "nowhere")}


def test_mpv_must_play_it_and_it_must_be_whole(launch, needs, tmp_path):
    def encode(source, name, *options):
        subprocess.run(
            [needs("mpv"), "--no-config", "--really-quiet", source, f"--o={tmp_path / name}", *options]
        )
        return (tmp_path / name).read_bytes()

    source = write(tmp_path, {"a.wav": wav(5)}) / "a.wav"
    good = {name: encode(source, name, *options) for name, options in ENCODINGS.items()} | {"a.wav": wav(5)}
    for name, data in good.items():
        assert format_of(io.BytesIO(data)) == FORMAT_OF_SUFFIX[name[name.index(".") :]]
    cover = b"ID3\3\0\0\1\x20\0\0" + bytes(0x280000)  # 2.5 MiB, which is more than other routes take
    odd = {"cover.mp3": cover + good["bare.mp3"], "misnamed.mp3": good["a.m4a"], "brief.wav": wav(0.05)}
    bridge = launch()
    for name, data in (good | odd).items():
        assert bridge.ask("PUT", uploader.route(name, True), data) == {"name": name, "bytes": len(data)}
    with socket.create_server(("127.0.0.1", 0)) as server:
        bad = [
            (f"#EXTM3U\nhttp://127.0.0.1:{server.getsockname()[1]}/a.mp3\n".encode(), "it is not music"),
            (f"# mpv EDL v0\n{source}\n".encode(), "it is not music"),
            (b"ffconcat version 1.0\nfile a.wav\n", "it is not music"),
            ("Jingle bells\n".encode("utf-16") * 50, "it is not music"),
            (b"", "it is empty"),
            (wav(0), "it has no sound"),
            (encode("av://lavfi:testsrc=d=0.2:s=32x32", "video.mp4", "--ovc=mpeg4"), "it has no sound"),
            *(
                (data[: len(data) // 2], "it is cut short")
                for name, data in good.items()
                if name != "bare.mp3"
            ),
        ]
        for data, cause in bad:
            assert f"'a.mp3': {cause}" in bridge.ask("PUT", "/api/music/a.mp3", data, 400)["error"], data[:20]
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert kept(bridge) == good | odd


@pytest.mark.parametrize(
    "start_of", [b"ID3\4\0\0\0\0\0\0\xff\xfb\x90\0", b"OggS\0", b"\0\0\0\1ftyp", b"RIFF"]
)
def test_damage_is_never_a_traceback(start_of):
    for seed in range(300):
        chance = random.Random(seed)
        rest = chance.randbytes(chance.choice([0, 3, 9, 17, 32])) + chance.choice(
            [b"Xing", b"WAVE", b"\xff" * 9]
        )
        try:
            found = format_of(io.BytesIO(start_of + rest + chance.randbytes(chance.randrange(30))))
        except SequenceError as error:
            assert "cut short" in str(error)
        else:
            assert found in (None, *FORMAT_OF_SUFFIX.values())


def test_with_no_mpv_it_must_start_as_its_kind_does(launch, no_mpv):
    bridge = launch(no_mpv)
    bridge.ask("PUT", "/api/music/a.WAV", wav())
    for name, data, cause in (
        ("a.mp3", b"#EXTM3U\n", "it is not music"),
        ("a.mp3", wav(), "it is WAV, and not MP3"),
        ("a.WAV", wav()[:999], "cut short"),
        ("a.m3u", wav(), "must end in one of .mp3"),
        ("..%2Fa.wav", wav(), "a music file's name cannot have a path"),
    ):
        assert cause in bridge.ask("PUT", f"/api/music/{name}", data, 400)["error"]
    too_large = bridge.call("PUT", "/api/music/a.wav", b"", **{"Content-Length": str(2**30 + 1)})
    assert (too_large[0], "1 GiB at most" in too_large[1], kept(bridge)) == (413, True, {"a.WAV": wav()})
    assert "mpv is not installed" in bridge.ask("POST", "/api/sound/test", {}, 409)["error"]


def test_a_folder_is_sent_with_its_music_and_then_only_what_differs(launch, no_mpv, tmp_path, monkeypatch):
    wanted = {
        "Carol.fseq": song(r"C:\Show\Music\carol.WAV"),
        "Noël.fseq": song(),
        "Reprise.fseq": song(r"C:\Show\Music\carol.WAV"),
        "Snow.fseq": song(),
        "Winter.fseq": song("D:/Winter.mp3"),
        "Noël.wav": wav(seed=1),
        "Music/Carol.wav": wav(seed=2),
    }
    others = ("Audio/Carol.wav", "Backup/2026/Winter.mp3", "Music/Snow.wav", "Videos/Winter.mp4", "Spare.wav")
    folder = write(tmp_path / "Show", wanted | dict.fromkeys(others, wav()))
    bridge = launch(no_mpv)
    first = bridge.run("sequences", "upload", folder)
    assert (first.exit_code, kept(bridge)) == (
        0,
        {name.split("/")[-1]: data for name, data in wanted.items()},
    )
    assert "'Winter', Winter.mp3, is missing" in first.stderr and "sound is off" in first.stderr
    write(folder, {"Music/Carol.wav": wav(seed=2)[:-2] + b"!!"})
    assert bridge.run("sequences", "upload", folder).stdout.splitlines() == [
        f"uploaded {folder}/Music/Carol.wav",
        "6 of 7 were the same on the bridge, and not sent",
    ]
    listed = bridge.ask("GET", "/api/sequences")
    assert [(each["music"], each["missing_music"]) for each in listed["sequences"]] == [
        ("Carol.wav", None),
        ("Noël.wav", None),
        ("Carol.wav", None),
        (None, None),
        (None, "Winter.mp3"),
    ]
    assert listed["music"] == [{"name": "Carol.wav", "bytes": 9644}, {"name": "Noël.wav", "bytes": 9644}]
    assert "Winter.mp3 is missing" in bridge.run("sequences", "list").stdout

    monkeypatch.chdir(tmp_path)
    assert bridge.run("sequences", "download", "Noël.wav").exit_code == 0
    assert (tmp_path / "Noël.wav").read_bytes() == wav(seed=1)
    bridge.ask("PUT", "/api/sequences/odd.mp3", song())
    assert [bridge.run("sequences", "delete", name).exit_code for name in ("odd.mp3", "Noël.wav")] == [0, 0]
    assert "there is no such music" in bridge.run("sequences", "delete", "Noël.wav").stderr
    history = bridge.call("GET", "/api/history")[1]
    assert all(f"{verb} the music" in history for verb in ("Uploaded", "Replaced", "Deleted"))
    with (tmp_path / "huge.wav").open("wb") as file:
        file.truncate(2**30 + 1)
    assert "1 GiB at most" in bridge.run("sequences", "upload", "huge.wav").stderr


def test_release_0_3_is_sent_all_the_sequences_and_no_music(tmp_path, monkeypatch):
    sent = []
    monkeypatch.setattr(uploader, "call", lambda *_, **__: {"sequences": [], "playlists": []})
    monkeypatch.setattr(uploader, "send_file", lambda url, path, *_: sent.append(path))
    result = cli("sequences", "upload", write(tmp_path, {"a.fseq": song(), "a.wav": wav()}))
    assert (result.exit_code, sent, "too old" in result.stderr) == (0, ["/api/sequences/a.fseq"], True)
    assert (cli("sequences", "upload", tmp_path / "a.wav").exit_code, len(sent)) == (1, 1)


def test_the_list_of_a_thousand_reads_the_folder_no_more_than_a_few_times(tmp_path, monkeypatch):
    names = [f"{n}{suffix}" for n in range(500) for suffix in (".fseq", ".wav")]
    library = Library(write(tmp_path / "all", dict.fromkeys(names, song())))
    calls = Counter()
    for module, name in ((os, "listdir"), (music, "folded")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda it, real=real, name=name: calls.update([name]) or real(it))
    described = asyncio.run(SequenceActions(None, None, None, library, None).describe_all())
    assert all(each["music"] == f"{each['name']}.wav" for each in described) and len(described) == 500
    assert calls["listdir"] <= 3 and calls["folded"] < 10_000


def test_a_backup_has_the_music_and_is_then_of_a_version_that_0_3_does_not_take(launch, no_mpv):
    def backup():
        with client.request(bridge.url, "/api/backup", "GET", None, 20) as reply:
            data = reply.read()
        return data, json.loads(zipfile.ZipFile(io.BytesIO(data)).read("backup.json"))["version"]

    bridge = launch(no_mpv)
    files = {"a.fseq": song(), "a.wav": wav(), "by hand.mp3": b"text"}
    keep("a", song(), bridge.state)
    assert backup()[1] == 1
    write(bridge.state / "sequences", files | {"notes.txt": b""})
    data, version = backup()
    bridge.ask("DELETE", "/api/music/a.wav")
    bridge.ask("PUT", "/api/music/b.wav", wav())
    (note,) = bridge.ask("PUT", "/api/backup", data)["notes"]
    assert (version, kept(bridge), "'by hand.mp3' cannot be played" in note) == (2, files, True)


def test_play_tells_of_the_schedules_song_whose_music_may_go_while_it_plays(launch, needs):
    needs("mpv")
    show = {"playlists": [{"name": "show", "sequences": ["a", "b"]}], "schedule": [{"play": "show"}]}
    bridge = launch(audio={"device": "null"}, **show)
    for name in "ab":
        bridge.ask("PUT", f"/api/music/{name}.wav", wav(30))
        bridge.ask("PUT", f"/api/sequences/{name}", song(f"{name}.wav", 1200))
    eventually(lambda: (status := bridge.status())["scheduled"] and not status["sequence_errors"])
    skipped = bridge.status()["scheduled"]["sequence"]
    assert bridge.run("play", "--next").exit_code == 0

    def song_just_begun():
        """The schedule acts on Next a moment after it has been answered."""
        status = bridge.status()
        name = status["scheduled"] and status["scheduled"]["sequence"]
        return name != skipped and status["audio"] == {"playing": f"{name}.wav"} and name

    playing = eventually(song_just_begun)
    where, *rest = bridge.run("play").stdout.splitlines()
    assert re.fullmatch(rf"'{playing}' is at 0:\d\d\.\d of 0:30.0, in the playlist 'show'", where)
    assert rest == ["it is the schedule's", f"its music is {playing}.wav"]
    stopped = bridge.run("play", "--stop")
    assert (stopped.exit_code, "'show' is the schedule's" in stopped.stdout) == (0, True)
    assert "for tonight: pixelbridge level off" in stopped.stdout

    bridge.ask("PUT", f"/api/music/{playing}.wav", wav())
    bridge.ask("DELETE", f"/api/music/{playing}.wav")
    status = bridge.status()
    assert (status["audio"]["playing"], status["scheduled"]["sequence"]) == (f"{playing}.wav", playing)
    assert [hint for hint in status["hints"] if "music" in hint["kind"]] == []
    bridge.run("play", "--next")
    eventually(lambda: bridge.status()["audio"]["playing"] not in (None, f"{playing}.wav"))
    bridge.run("play", "--next")
    eventually(lambda: f"its music, {playing}.wav, is missing" in bridge.run("play").stdout)
    bridge.run("level", "off")
    assert ("no strip shows it now" in bridge.run("play").stdout, bridge.run("play", "--stop").stdout) == (
        True,
        "",
    )
    assert bridge.run("play", "a", "--next").exit_code == 2


def test_each_suffix_of_music_has_a_format():
    assert set(music.SUFFIXES) == FORMAT_OF_SUFFIX.keys()
