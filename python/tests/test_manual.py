"""The examples in the manual."""

import gzip
import os
import re
import shutil
import subprocess
from typing import Any

from pyspark.sql import SparkSession
from support import ROOT, STZ, command, log, write


def examples(page: str, language: str, bucket: str) -> str:
    text = (ROOT / "docs" / page).read_text().replace("s3://logs/", f"s3://{bucket}/")
    blocks = re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert blocks
    return "\n".join(blocks)


def test_buckets(s3: Any, bucket: str) -> None:
    write("app/server.log", log(1, 200))
    write("app/debug.log", log(2, 200))
    path = f"{STZ.parent}:{os.environ['PATH']}"
    script = examples("buckets.md", "sh", bucket)
    subprocess.run(["sh", "-ec", script], env=os.environ | {"PATH": path}, check=True)
    assert command(f"list s3://{bucket}/2026/03-01.stz") == "app\napp/server.log\n"
    assert os.listdir("app") == []


def test_python(bucket: str) -> None:
    for folder in ["app", "reports"]:
        shutil.copytree(ROOT / "fixtures/sample" / folder, folder)
    names: dict[str, Any] = {}
    exec(examples("python.md", "python", bucket), names)
    assert (len(names["water"]), len(names["march"])) == (42, 126)
    assert names["lines"].num_rows == 520


def test_spark(spark: SparkSession, s3: Any, bucket: str) -> None:
    s3.put_object(Bucket=bucket, Key="raw/app.log.gz", Body=gzip.compress(log(1, 200).encode()))
    names: dict[str, Any] = {"spark": spark}
    exec(examples("spark.md", "python", bucket), names)
    assert (names["errors"].count(), names["damaged"]) == (2, [])
