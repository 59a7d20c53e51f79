"""The data source and the jobs, on a cluster with two executor processes."""

import gzip
import os
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path
from typing import Any

import pytest
from cluster import await_executors
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.functions import col, spark_partition_id, unix_seconds
from servers import Answer, Proxy, Request, complaint
from support import START, log, write

import stz
import stz.spark

LARGE = log(1, 40_000)
LINES = LARGE.splitlines()


@pytest.fixture
def large(bucket: str) -> str:
    """An archive of over 30 blocks."""
    write("large.log", LARGE)
    stz.pack(f"s3://{bucket}/in/large.stz", "large.log", block_size=64 << 10)
    return f"s3://{bucket}/in/"


def load(spark: SparkSession, name: str, **options: Any) -> DataFrame:
    return spark.read.format("stz").options(**options).load(name)


def texts(lines: DataFrame) -> list[str]:
    return sorted(lines.select("text").toArrow()["text"].to_pylist())


def executors(spark: SparkSession) -> set[int]:
    """The IDs of the processes that this session's driver has started to run tasks."""
    driver = spark.sparkContext._jvm.ProcessHandle.current()  # type: ignore[union-attr]
    children = [child.pid() for child in driver.children().toArray()]
    return {
        pid for pid in children if b"ExecutorBackend" in Path(f"/proc/{pid}/cmdline").read_bytes()
    }


def test_each_line_comes_once_with_its_time(spark: SparkSession, large: str) -> None:
    write("small/web.log.gz", gzip.compress(log(2, 50).encode()))
    write("small/notes", b"no time\ncaf\xe9")
    stz.pack(f"{large}small.stz", "small")
    lines = load(spark, large, partition_size=500_000)
    rows = lines.select("archive", "member", unix_seconds("time"), "text").toArrow()
    first = int(START.timestamp())
    expected = Counter[tuple[Any, ...]]()
    for archive, member, text in [
        ("large", "large.log", LARGE),
        ("small", "small/web.log.gz", log(2, 50)),
    ]:
        numbered = enumerate(text.splitlines(), first)
        expected.update((f"{large}{archive}.stz", member, *row) for row in numbered)
    expected.update(
        (f"{large}small.stz", "small/notes", None, it) for it in ["no time", "caf\ufffd"]
    )
    assert Counter(zip(*rows.to_pydict().values(), strict=True)) == expected

    where = lines.where(col("member") == "large.log").select(spark_partition_id()).distinct()
    assert (where.count(), len(executors(spark))) == (5, 2)


def test_filters_skip_blocks(spark: SparkSession, large: str) -> None:
    lines = load(spark, large, partition_size=1)
    since, until = START + timedelta(seconds=20_000), START + timedelta(seconds=20_010)
    for condition, expected in [
        (col("text").contains(LINES[30_000].split()[3]), [LINES[30_000]]),
        (col("text").isin(LINES[5], LINES[39_000]), [LINES[5], LINES[39_000]]),
        ((col("time") > since) & (col("time") <= until), LINES[20_001:20_011]),
        (col("text").contains("0123456789abcdef0123"), []),
    ]:
        found = lines.where(condition)
        plan = found._jdf.queryExecution().executedPlan().collectLeaves().head()
        assert 1 <= plan.inputPartitions().size() <= 5
        assert [row.text for row in found.collect()] == expected


def test_a_dataframe_can_be_used_again_with_other_filters(spark: SparkSession, large: str) -> None:
    lines = load(spark, large)
    first, last = (lines.where(col("text").contains(LINES[at].split()[3])) for at in (0, -1))
    assert texts(first.union(last)) == [LINES[0], LINES[-1]]
    assert lines.count() == len(LINES)


def test_sql_another_thread_and_a_directory_will_do(spark: SparkSession) -> None:
    write("logs/a.log", "2026-03-01 01:00:00 up\n")
    write("logs/b.txt", "left out\n")
    stz.pack("a.stz", "logs")
    stz.spark.register(spark)
    options = f"path '{os.getcwd()}', zone '+01:00', glob '*.log'"
    with ThreadPoolExecutor() as pool:
        pool.submit(spark.sql, f"create temp view logs using stz options ({options})").result()
    rows = spark.sql("select unix_seconds(time) from logs where time < '9999-12-31'").collect()
    assert [seconds for (seconds,) in rows] == [START.timestamp()]


def test_damage_fails_the_query_and_verify_finds_it(spark: SparkSession) -> None:
    write("a.log", LARGE[:100_000])
    stz.pack("good.stz", "a.log")
    whole = Path("good.stz").read_bytes()
    write("bad.stz", whole[:500] + bytes(8) + whole[508:])
    write("empty.stz", b"")
    with pytest.raises(Exception, match=r"DamagedError: \S+bad\.stz"):
        load(spark, os.path.abspath("bad.stz")).count()
    reports = stz.spark.verify(spark, ".")
    assert [(Path(it.archive).stem, bool(it)) for it in reports] == [
        ("bad", False),
        ("empty", False),
        ("good", True),
    ]
    assert reports[0].damage[0].members == ["a.log"]


def test_an_executor_may_be_killed_in_mid_job(
    spark: SparkSession, large: str, proxy: Proxy
) -> None:
    lines = load(spark, large, partition_size=500_000).select("text")
    plan = lines._jdf.queryExecution().executedPlan().collectLeaves().head()
    assert plan.inputPartitions().size() == 5
    before, both, held = executors(spark), threading.Barrier(2), iter([True, True])

    def kill(request: Request) -> Answer:
        """The driver has planned, so these are the first requests of a task on each executor."""
        if next(held, False) and both.wait(120) == 0:
            os.kill(min(before), signal.SIGKILL)
        return proxy.forward(request)

    proxy.rule = kill
    assert sorted(row.text for row in lines.collect()) == LINES
    await_executors(spark)
    assert (both.broken, min(before) in executors(spark)) == (False, False)


def test_pack_can_be_run_again_after_a_failure(
    spark: SparkSession, s3: Any, bucket: str, proxy: Proxy
) -> None:
    logs = {f"{host}/app.log": log(host, 300).encode() for host in range(3)}
    logs["0/app.log.1.gz"] = gzip.compress(log(9, 300).encode())
    for key, content in (logs | {"folder/": b""}).items():
        s3.put_object(Bucket=bucket, Key=f"raw/{key}", Body=content)
    source, target = f"s3://{bucket}/raw", f"s3://{bucket}/raw/packed/"

    def refuse(request: Request) -> Answer:
        """The last task fails, once the other three are done."""
        if "/2/app.log" not in request.path:
            return proxy.forward(request)
        for _ in range(600):
            if s3.list_objects_v2(Bucket=bucket, Prefix="raw/packed/")["KeyCount"] == 3:
                break
            time.sleep(0.1)
        return complaint(403, "Trouble")

    proxy.rule = refuse
    with pytest.raises(Exception, match="Trouble"):
        stz.spark.pack(spark, source, target, text_size=1)
    earlier = stz.find(target)
    proxy.rule = proxy.forward
    logs["0/a.log"] = b"this came meanwhile\n"
    s3.put_object(Bucket=bucket, Key="raw/0/a.log", Body=logs["0/a.log"])
    later = stz.spark.pack(spark, source, target)
    assert (len(later), sorted(earlier + later)) == (1, stz.find(target))
    assert stz.spark.pack(spark, source, target) == []

    archives = [stz.open(name) for name in stz.find(target)]
    members = [(it.path, archive.read(it.path)) for archive in archives for it in archive.list()]
    assert sorted(members) == sorted(logs.items())
    assert not [request for request in proxy.requests if request.method == "DELETE"]


def test_pack_takes_a_directory_and_tells_of_a_file_that_has_changed(spark: SparkSession) -> None:
    write("raw/a/app.log", "one\n")
    os.symlink("a/app.log", "raw/current")
    (first,) = stz.spark.pack(spark, "raw", "packed", level="fast")
    assert [it.kind for it in stz.open(first).list()] == ["file", "symlink"]
    write("raw/a/app.log", "one\ntwo\n")
    with pytest.warns(stz.ArchiveWarning, match="has changed"):
        (second,) = stz.spark.pack(spark, "raw", "packed")
    assert [row.text for row in stz.open(second).lines()] == ["one", "two"]
    assert Path("raw/a/app.log").read_text() == "one\ntwo\n"


def test_pack_refuses_a_key_that_is_no_path(spark: SparkSession, s3: Any, bucket: str) -> None:
    with pytest.raises(stz.InvalidError, match="nothing to pack"):
        stz.spark.pack(spark, f"s3://{bucket}/raw/", "packed")
    s3.put_object(Bucket=bucket, Key="raw/a//b.log", Body=b"up\n")
    with pytest.raises(stz.InvalidError, match="cannot be the path"):
        stz.spark.pack(spark, f"s3://{bucket}/raw/", "packed")
