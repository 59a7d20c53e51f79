"""All features in one archive in a bucket: signed, encrypted, indexed, recompressed and shared."""

import gzip
import json
import random
import tarfile
from pathlib import Path
from typing import Any

import fsspec
import pytest
from pyspark.sql import SparkSession
from support import ROOT, command, log, write

import stz

KEYS = ROOT / "fixtures/v2/keys"
SEALING = f"--sign {KEYS}/ssh --encrypt-to {KEYS}/age.pub"
TRUST = f"--signers {KEYS}/allowed_signers"
TEXT = log(1, 6000)
FILES = {
    "logs/app.log": TEXT.encode(),
    "logs/app.log.1": TEXT[: len(TEXT) // 2].encode(),
    "logs/app.log.2.gz": gzip.compress(log(2, 3000).encode()),
    "logs/copy.log.gz": gzip.compress(TEXT.encode()),
    "logs/core": random.Random(1).randbytes(400_000),
    "logs/wide.log": log(3, 2000).encode("utf-16"),
}


@pytest.fixture
def url(bucket: str, monkeypatch: pytest.MonkeyPatch) -> str:
    """The sources are gone once it is there."""
    for path, content in FILES.items():
        write(path, content)
    url = f"s3://{bucket}/a.stz.age"
    command(f"pack {SEALING} --recovery 10% --block-size 128k --remove-sources {url} logs")
    assert not list(Path("logs").iterdir())
    monkeypatch.setenv("STZ_IDENTITY", f"{KEYS}/age.txt")
    return url


def files_in(directory: str) -> dict[str, bytes]:
    found = filter(Path.is_file, Path(directory).rglob("*"))
    return {str(path.relative_to(directory)): path.read_bytes() for path in found}


def test_it_is_checked_searched_and_exported(url: str, bucket: str) -> None:
    info = json.loads(command(f"info --json {url}"))
    # The two copies of the log take no room.
    assert sum(codec["size"] for codec in info["codecs"]) < 1_300_000
    assert info["search_index"]["blocks"] > 5
    command(f"verify {TRUST} --seal {info['seal']} s3://{bucket}/")

    window = "--since 2026-03-01T00:10:00Z --until 2026-03-01T00:10:01Z"
    lines = command(f"logs -q {window} {url}").splitlines()
    assert [line.split(":")[0] for line in lines] == [
        path for path in FILES if "log." in f"{path}."
    ]

    command(f"export {url} a.tar")
    with tarfile.open("a.tar") as tar:
        tar.extractall("out", filter="data")
    assert files_in("out") == FILES


def test_damage_is_salvaged_and_repaired(url: str, s3: Any, bucket: str) -> None:
    good = s3.get_object(Bucket=bucket, Key="a.stz.age")["Body"].read()
    damaged = good[:20_000] + bytes(3000) + good[23_000:]
    s3.put_object(Bucket=bucket, Key="a.stz.age", Body=damaged)
    command(f"verify {TRUST} {url}", status=2, says="stz repair")
    command(f"merge {SEALING} s3://{bucket}/b.stz.age {url}", status=2, says="a.stz.age")
    assert stz.verify(url).repairable
    command(f"unpack --salvage {url} -C out", status=2, says="damaged")
    assert files_in("out") == FILES

    command(f"repair {url}", status=2, says="object")
    write("a.stz.age", damaged)
    command("repair a.stz.age", says="mended")
    assert Path("a.stz.age").read_bytes() == good


def test_it_is_merged_and_pruned(url: str) -> None:
    command(f"remove {SEALING} {url} logs/app.log", status=2, says="object")
    command(f"merge -q {SEALING} local.stz.age {url}")
    command(f"remove {SEALING} local.stz.age logs/app.log", says="logs/app.log.1: stays")
    command(f"merge -q --force {SEALING} {url} local.stz.age")
    command(f"verify {TRUST} {url}")
    command(f"unpack {url} -C out")
    assert files_in("out") == {path: FILES[path] for path in FILES.keys() - {"logs/app.log"}}
    assert json.loads(command(f"info --json {url}"))["bytes"]["parity"] > 40_000


def test_python_and_spark_read_it_with_the_key(
    url: str, spark: SparkSession, monkeypatch: pytest.MonkeyPatch
) -> None:
    assert stz.open(url).read("logs/copy.log.gz") == FILES["logs/copy.log.gz"]
    with pytest.raises(stz.EncryptedError, match="other keys"):
        stz.open(url, identity=KEYS / "stranger")
    monkeypatch.delenv("STZ_IDENTITY")
    with pytest.raises(stz.EncryptedError, match="no key"):
        stz.open(url)

    key = f"{KEYS}/age.txt"
    assert fsspec.filesystem("stz", fo=url, identity=key).cat("logs/app.log") == TEXT.encode()
    lines = spark.read.format("stz").option("identity", key).load(url)
    found = lines.where(lines.text.contains(TEXT.split()[-2])).collect()
    assert sorted(row.member for row in found) == ["logs/app.log", "logs/copy.log.gz"]
