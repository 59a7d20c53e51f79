"""Times buckets, Python and Spark. `docs/performance.md` has the method and the figures."""

import argparse
import gzip
import os
import random
import resource
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import chdir
from datetime import timedelta
from functools import partial
from pathlib import Path

from cluster import cluster
from pyspark.sql.functions import col
from servers import Answer, Proxy, Request, isolate
from support import START, STZ

import stz

RELEASE = STZ.parents[1] / "release" / "stz"
DELAY = 0.03
#: Of the generated logs: so many hours fill 200 blocks, and so many a gigabyte.
HOURS, GIGABYTE, REQUESTS = 27, 8, 360_000


def run(arguments: str) -> None:
    subprocess.run([RELEASE, *arguments.split()], check=True, stdout=subprocess.DEVNULL)


def cpu() -> float:
    """Of this process, and of those that it has waited for."""
    both = map(resource.getrusage, [resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN])
    return sum(usage.ru_utime + usage.ru_stime for usage in both)


def race(
    rivals: Mapping[str, Callable[[], object]], tidy: Callable[[], object] = lambda: None
) -> dict[str, tuple[float, float]]:
    """The least wall and CPU time of each, in five rounds in which they take turns."""
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in rivals}
    for _ in range(5):
        for name, rival in rivals.items():
            tidy()
            wall, used = time.perf_counter(), cpu()
            rival()
            runs[name].append((time.perf_counter() - wall, cpu() - used))
    return {name: (min(it)[0], min(used for _, used in it)) for name, it in runs.items()}


def report(title: str, times: dict[str, tuple[float, float]]) -> None:
    print(f"\n| {title} | wall s | CPU s |\n|---|--:|--:|")
    for name, (wall, used) in times.items():
        print(f"| {name} | {wall:.2f} | {used:.2f} |", flush=True)


def service_logs(hours: int) -> list[str]:
    """A file for each hour, of a web service in which each request has an ID."""
    os.makedirs("service", exist_ok=True)
    names = [f"service/{hour:02}.log" for hour in range(hours)]
    for hour, name in enumerate(names):
        if os.path.exists(name):
            continue
        bits = random.Random(hour).getrandbits
        with open(name, "w") as out:
            for request in range(REQUESTS):
                if request % 100 == 0:
                    second = f"{START + timedelta(hours=hour, seconds=request // 100):%FT%T}"
                now, id = f"{second}.{request % 100:02}{bits(3)}Z", f"request={bits(128):032x}"
                route = ("orders", "items", "users", "carts")[bits(2)]
                level, status = ("INFO ", 200) if bits(6) else ("ERROR", 504)
                out.write(
                    f"{now} INFO  http {id} started GET /api/v2/{route}/{bits(12)} "
                    f"from 192.0.2.{bits(8)}\n"
                    f"{now} DEBUG pool {id} SELECT * FROM {route} WHERE id = $1 "
                    f"returned {bits(5)} rows in {bits(5)} ms\n"
                    f"{now} {level} http {id} completed with status {status} in {bits(9)} ms\n"
                )
    return names


def some_id(name: str) -> str:
    with open(name) as log:
        log.seek(os.path.getsize(name) // 2)
        return log.read(1000).split("request=")[1][:32]


def packed(name: str, paths: Callable[[], list[str]]) -> str:
    if not os.path.exists(name):
        sources, used = paths(), cpu()
        done = stz.pack(name, sources)
        print(f"{name}: {done.size} bytes to {done.archive_size} in {cpu() - used:.1f} CPU s")
    return name


def gigabyte_of(logs: Path) -> list[str]:
    """All the logs in one file, again and again. Each copy starts otherwise, so none is shared."""
    text = b"".join(path.read_bytes() for path in sorted(logs.rglob("*")) if path.is_file())
    names = [f"copy-{copy}.log" for copy in range(10**9 // len(text) + 1)]
    for name in names:
        Path(name).write_bytes(f"{name}\n".encode() + text)
    return names


def serve_late(request: Request) -> Answer:
    """Stands in for S3, and leaves the cores to the client."""
    time.sleep(DELAY)
    first, last = map(int, request.headers["range"].removeprefix("bytes=").split("-"))
    with open(request.path.removeprefix("/bucket/"), "rb") as file:
        body = os.pread(file.fileno(), last + 1 - first, first)
        part = f"bytes {first}-{first + len(body) - 1}/{os.path.getsize(file.name)}"
    return Answer(206, {"content-range": part, "etag": '"one"'}, body)


def buckets(logs: Path) -> None:
    with Proxy(0).running() as server:
        server.rule = serve_late
        os.environ["AWS_ENDPOINT_URL"] = server.url
        url = f"s3://bucket/{packed('service.stz', lambda: service_logs(HOURS))}"
        print(f"\n| Command, with {DELAY} s of delay | requests | MB | wall s |\n|---|--:|--:|--:|")
        ids = [some_id(name) for name in service_logs(HOURS)[::6]]
        for command in [f"list {url}", *(f"grep -F {id} {url}" for id in ids)]:
            server.requests.clear()
            start = time.perf_counter()
            run(command)
            wall = time.perf_counter() - start
            ranges = [it.headers["range"][len("bytes=") :].split("-") for it in server.requests]
            size = sum(int(last) + 1 - int(first) for first, last in ranges) / 1e6
            print(f"| `stz {command}` | {len(ranges)} | {size:.1f} | {wall:.2f} |")
        name = packed("gigabyte.stz", lambda: gigabyte_of(logs))
        rivals = {
            "from a file": lambda: run(f"unpack {name} -C out"),
            "from a bucket": lambda: run(f"unpack s3://bucket/{name} -C out"),
        }
        report("stz unpack", race(rivals, lambda: shutil.rmtree("out", ignore_errors=True)))
        shutil.rmtree("out")


def iterate(name: str, search: Callable[[stz.Archive], stz.Rows[stz.Event]]) -> None:
    assert sum(map(len, search(stz.open(name)).batches()))


def python(logs: Path) -> None:
    real = packed("real.stz", lambda: [str(logs)])
    for name in [real, packed("hours.stz", lambda: service_logs(GIGABYTE))]:
        rivals: dict[str, Callable[[], object]] = {
            "`stz cat`": partial(run, f"cat {name}"),
            "`lines().batches()`": partial(iterate, name, stz.Archive.lines),
            "`logs().batches()`": partial(iterate, name, stz.Archive.logs),
        }
        report(name, race(rivals))


def spark(logs: Path) -> None:
    names = service_logs(GIGABYTE)
    os.makedirs("gz", exist_ok=True)
    for name in names:
        if not (to := Path("gz", Path(name).name + ".gz")).exists():
            to.write_bytes(gzip.compress(Path(name).read_bytes(), 6))
    packed("one-gz.stz", lambda: [str(to)])
    print(f"{to}: has {os.path.getsize(names[-1])} bytes of text")
    archive = packed("hours.stz", lambda: names)
    with tempfile.TemporaryDirectory() as scratch, cluster(Path(scratch), {}) as session:

        def count(format: str, path: str, column: str, text: str, expected: int) -> None:
            lines = session.read.format(format).load(os.path.abspath(path))
            assert lines.where(col(column).contains(text)).count() == expected

        # The index can rule out no block for the second.
        everywhere = GIGABYTE * REQUESTS
        for title, text, rows in [("One ID", some_id(names[3]), 3), ("A word", "GET", everywhere)]:
            rivals: dict[str, Callable[[], object]] = {
                "`.gz` files": partial(count, "text", "gz", "value", text, rows),
                "an archive": partial(count, "stz", archive, "text", text, rows),
            }
            print(f"\n| {title} | wall s |\n|---|--:|")
            for name, (wall, _) in race(rivals).items():
                print(f"| {name} | {wall:.2f} |", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in [buckets, python, spark]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path, help="a folder of real logs")
    parser.add_argument("scratch", type=Path, help="a folder for 7 GB, which is used again")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    logs = arguments.logs.resolve()
    isolate()
    warnings.simplefilter("ignore", stz.ArchiveWarning)
    arguments.scratch.mkdir(exist_ok=True)
    with chdir(arguments.scratch):
        for name in [arguments.only] if arguments.only else parts:
            parts[name](logs)


if __name__ == "__main__":
    main()
