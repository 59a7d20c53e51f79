"""A Spark cluster on this machine: a master, two workers, and an executor process on each."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyspark
from pyspark.sql import SparkSession
from servers import HOST

import stz.spark


@contextmanager
def cluster(scratch: Path, settings: dict[str, str]) -> Iterator[SparkSession]:
    # Workers write under their home.
    home = scratch / "home"
    home.mkdir()
    for part in Path(pyspark.__file__).parent.iterdir():
        if part.name in ("bin", "jars", "python"):
            (home / part.name).symlink_to(part)
    (home / "RELEASE").touch()
    os.environ.update(
        SPARK_HOME=str(home),
        SPARK_LOCAL_IP=HOST,
        SPARK_SCALA_VERSION="2.13",
        PYSPARK_PYTHON=sys.executable,
    )
    builder = SparkSession.Builder().master("local-cluster[2,1,1024]")
    usual = {
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": str(scratch / "warehouse"),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    with builder.config(map={**usual, **settings}).getOrCreate() as spark:
        stz.spark.register(spark)
        await_executors(spark)
        yield spark


def await_executors(spark: SparkSession) -> None:
    """The driver counts as one."""
    deadline = time.monotonic() + 300
    while spark.sparkContext._jsc.sc().getExecutorMemoryStatus().size() < 3:
        assert time.monotonic() < deadline, "the executors did not start"
        time.sleep(0.2)
