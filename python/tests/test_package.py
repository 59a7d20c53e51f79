"""The Python package, on files and on objects."""

import gzip
import io
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path
from typing import Any

import pytest
from servers import Answer, Proxy, Request
from support import ROOT, START, command, log, write

import stz

APP, WEB = log(1, 3000), log(2, 500, START + timedelta(seconds=100))
TRACE = "2026-03-01T00:00:07Z ERROR failed\n\tat Pool.take\n"
BAD = ROOT / "fixtures/v1/bad"


@pytest.fixture(autouse=True)
def _logs(_scratch: None) -> None:
    write("logs/app.log", APP)
    write("logs/web.log.1.gz", gzip.compress(WEB.encode(), mtime=0))
    write("logs/trace.log", TRACE)
    stz.pack("a.stz", "logs", block_size=16 << 10)


def damage(name: str, offset: int) -> None:
    content = bytearray(Path(name).read_bytes())
    content[offset] ^= 1
    write(name, bytes(content))


def test_pack_writes_what_the_command_writes() -> None:
    packed = stz.pack("b.stz", ["."], base="logs", exclude="*.gz", level="fast", recovery=5)
    command("pack --fast --recovery 5% --exclude *.gz -C logs c.stz .")
    assert Path("b.stz").read_bytes() == Path("c.stz").read_bytes()
    assert packed == (2, len(APP + TRACE), os.path.getsize("b.stz"))


def test_pack_replaces_only_with_force_and_tells_of_what_it_lacks() -> None:
    with pytest.raises(FileExistsError):
        stz.pack("a.stz", "logs")
    with pytest.raises(stz.IncompleteError, match="absent"):
        stz.pack("b.stz", ["logs/app.log", "absent"])
    stz.pack("a.stz", "logs/trace.log", force=True)
    assert command("list a.stz") + command("list b.stz") == "logs/trace.log\nlogs/app.log\n"


def test_members_are_listed_and_read_on_disk_and_in_a_bucket(bucket: str) -> None:
    stz.pack(f"s3://{bucket}/a.stz", "logs")
    assert stz.find(f"s3://{bucket}/") == [f"s3://{bucket}/a.stz"]
    for name in ["a.stz", f"s3://{bucket}/a.stz"]:
        with stz.open(name) as archive:
            assert [entry.kind for entry in archive.list()] == ["directory", *["file"] * 3]
            (entry,) = archive.list("*app*")
            assert (entry.path, entry.size) == ("logs/app.log", len(APP))
            assert entry.mtime.timestamp() == pytest.approx(os.stat(entry.path).st_mtime, abs=1e-5)
            assert archive.read("logs/web.log.1.gz") == Path("logs/web.log.1.gz").read_bytes()
            assert archive.read("logs/web.log.1.gz", decompress=True) == WEB.encode()
            assert pickle.loads(pickle.dumps(archive)).read("logs/app.log") == APP.encode()
            assert archive.verify()
        with pytest.raises(stz.InvalidError, match="closed"):
            archive.list()


@pytest.mark.parametrize("path", ["logs/app.log", "logs/web.log.1.gz"])
def test_a_member_behaves_as_its_file_does(path: str) -> None:
    dice = random.Random(1)
    with stz.open("a.stz").open(path) as member, open(path, "rb") as file:
        for _ in range(50):
            offset, size = dice.randrange(os.path.getsize(path) + 99), dice.choice([-1, 1, 70_000])
            assert member.seek(offset) == file.seek(offset)
            assert (member.readline(), member.read(size)) == (file.readline(), file.read(size))
            assert member.tell() == file.tell()
        assert member.seek(-5, io.SEEK_END) == file.seek(-5, io.SEEK_END)


def test_names_keep_their_bytes_and_rows_are_valid_text() -> None:
    name = os.fsdecode(b"caf\xe9.log")
    write(name, b"ends in \xc3\n\xa9 starts\n")
    write("other.log", b"\xff\n\xc3\xa9\n")
    stz.pack("b.stz", [name, "other.log"])
    archive = stz.open("b.stz")
    assert archive.read(archive.list()[0].path) == Path(name).read_bytes()
    # The two broken lines would make a valid text together.
    for glob, rest in [("caf*", []), ("*", ["\ufffd", "é"])]:
        table = archive.lines(glob=glob).batches().read_all()
        table.validate(full=True)
        assert table["text"].to_pylist() == ["ends in \ufffd", "\ufffd starts", *rest]
        assert table["time"].null_count == len(table)


def test_grep_finds_what_the_command_finds() -> None:
    archive = stz.open("a.stz")
    searches = {
        "ERROR": archive.grep("ERROR"),
        "-i -e failed -e pool": archive.grep(["failed", "pool"], ignore_case=True),
        "-v -g *.gz INFO": archive.grep("INFO", invert=True, glob="*.gz"),
        "-Fw --until 2026-03-01T00:02 ERROR": archive.grep(
            "ERROR", fixed=True, word=True, until=START + timedelta(minutes=2)
        ),
    }
    for arguments, rows in searches.items():
        found = "".join(f"{member}:{number}:{text}\n" for member, number, text in rows)
        assert found == command(f"grep -n {arguments} a.stz")


def test_logs_are_whole_events_merged_by_time() -> None:
    archive = stz.open("a.stz")
    events = list(archive.logs())
    assert "".join(f"{event.text}\n" for event in events) == command("logs -h a.stz")
    failure = stz.Event("logs/trace.log", START + timedelta(seconds=7), TRACE[:-1])
    assert list(archive.logs("Pool")) == [failure]
    assert list(archive.logs(tail=2)) == events[-2:]
    assert len(list(archive.logs(since="2026-03-01 01:49", zone="+01:00"))) == 60


def test_an_event_that_comes_in_parts_is_one_row() -> None:
    event = TRACE + "\tat Pool.take\n" * 700_000
    write("long.log", event + TRACE)
    stz.pack("b.stz", "long.log", level="fast")
    assert [row.text + "\n" for row in stz.open("b.stz").logs()] == [event, TRACE]


def test_batches_have_the_same_rows() -> None:
    write("logs/large.log", log(3, 40_000))
    stz.pack("b.stz", "logs")
    archive = stz.open("b.stz")
    searches: list[stz.Rows[Any]] = [archive.lines(), archive.logs(), archive.grep("request")]
    for rows in searches:
        table = rows.batches().read_all()
        table.validate(full=True)
        assert table["text"].num_chunks > 1
        assert table.to_pylist() == [row._asdict() for row in rows]
    trace = list(archive.lines(glob="trace.log"))
    assert [row.time for row in trace] == [START + timedelta(seconds=7)] * 2
    assert len(archive.lines("absent").batches().read_all()) == 0


def test_what_a_search_passes_over_is_a_warning_at_the_callers_line() -> None:
    write("logs/notes.txt", "no time here\n")
    stz.pack("b.stz", "logs")
    with pytest.warns(stz.ArchiveWarning, match="no timestamp: 1") as caught:
        list(stz.open("b.stz").logs())
    assert caught[0].filename == __file__
    with pytest.warns(stz.ArchiveWarning, match="no member matches"):
        list(stz.open("b.stz").grep("x", glob="*.lgo"))
    with pytest.warns(stz.ArchiveWarning, match="only the members before"):
        stz.open(BAD / "unfinished-add.stz")


@pytest.mark.parametrize(
    ("error", "words", "call"),
    [
        (stz.NotFoundError, "absent.stz", lambda: stz.open("absent.stz")),
        (stz.NotAnArchiveError, "app.log", lambda: stz.open("logs/app.log")),
        (stz.DamagedError, "cut-short.stz", lambda: stz.open(BAD / "cut-short.stz")),
        (stz.TooNewError, "newer", lambda: stz.open(BAD / "version.stz")),
        (stz.NoSuchMemberError, "absent", lambda: stz.open("a.stz").read("absent")),
        (stz.InvalidError, "a directory", lambda: stz.open("a.stz").open("logs")),
        (stz.InvalidError, "bad pattern", lambda: stz.open("a.stz").grep("(")),
        (stz.InvalidError, "bad time", lambda: stz.open("a.stz").logs(since="3/9/26")),
        (stz.InvalidError, "before", lambda: stz.open("a.stz").logs(since="now", until="-1h")),
        (stz.InvalidError, "256 bytes", lambda: stz.pack("b.stz", "logs", block_size=1)),
        (TypeError, "levle", lambda: stz.pack("b.stz", "logs", levle="best")),  # type: ignore[call-arg]
    ],
)
def test_errors_are_classes_that_name_the_cause(
    error: type[Exception], words: str, call: Callable[[], object]
) -> None:
    with pytest.raises(error, match=words) as raised:
        call()
    assert type(pickle.loads(pickle.dumps(raised.value))) is error


def test_damage_is_never_passed_over() -> None:
    stz.pack("b.stz", "logs/app.log", recovery=20)
    damage("b.stz", 1000)
    archive = stz.open("b.stz")
    calls: list[Callable[[], object]] = [
        lambda: archive.read("logs/app.log"),
        lambda: archive.open("logs/app.log").read(),
        lambda: list(archive.grep("ERROR")),
        lambda: list(archive.logs()),
        lambda: archive.lines().batches().read_all(),
    ]
    for call in calls:
        with pytest.raises(stz.DamagedError, match=r"b\.stz"):
            call()
    report = stz.verify("b.stz")
    assert (bool(report), report.repairable) == (False, True)


def test_a_dictionary_is_looked_for_where_the_options_say() -> None:
    os.mkdir("site")
    command("dict train site/logs.stzd logs/app.log")
    command("pack --dict site/logs.stzd --dict-ref b.stz logs/app.log")
    with pytest.raises(stz.DictionaryMissingError):
        stz.open("b.stz").read("logs/app.log")
    assert stz.open("b.stz", dictionaries=["site"]).read("logs/app.log") == APP.encode()


def test_the_query_of_a_signed_url_is_never_shown(proxy: Proxy) -> None:
    proxy.rule = lambda request: Answer(200, {}, Path("a.stz").read_bytes())
    archive = stz.open(f"{proxy.url}/a.stz?key=SECRET")
    with pytest.raises(stz.NoSuchMemberError) as raised:
        archive.read("absent")
    for shown in [repr(archive), repr(archive.verify()), str(raised.value)]:
        assert f"{proxy.url}/a.stz" in shown
        assert "SECRET" not in shown


def test_other_threads_run_during_work(bucket: str, proxy: Proxy) -> None:
    """The proxy is a thread of this process, and answers only once both calls have asked."""
    stz.pack(f"s3://{bucket}/a.stz", "logs")
    both, seen = threading.Barrier(2), iter([True, True])

    def meet(request: Request) -> Answer:
        if next(seen, False):
            both.wait(60)
        return proxy.forward(request)

    proxy.rule = meet
    with ThreadPoolExecutor() as pool:
        assert all(pool.map(stz.verify, [f"s3://{bucket}/a.stz"] * 2))
    assert not both.broken


def test_ctrl_c_ends_packing_and_leaves_nothing() -> None:
    with open("huge", "wb") as huge:
        for number in range(40):
            huge.write(log(number, 20_000).encode())
    script = """
import os, signal, threading, stz
threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
stz.pack("b.stz", "huge", level="best", block_size=1 << 16, threads=1)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert (ran.returncode, sorted(os.listdir())) == (-signal.SIGINT, ["a.stz", "huge", "logs"])
