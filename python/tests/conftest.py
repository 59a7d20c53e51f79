"""Keeps every test on loopback, with keys of its own, in a directory of its own."""

import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import boto3
import pytest
from cluster import cluster
from pyspark.sql import SparkSession
from servers import HOST, Proxy, isolate, moto

isolate()


@pytest.fixture(autouse=True)
def _scratch(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def server() -> Iterator[Proxy]:
    with moto() as (port, keys), Proxy(port).running() as proxy:
        os.environ.update(keys, AWS_ENDPOINT_URL=proxy.url)
        yield proxy


@pytest.fixture
def proxy(server: Proxy) -> Iterator[Proxy]:
    server.requests.clear()
    yield server
    server.rule = server.forward


@pytest.fixture(scope="session")
def s3(server: Proxy) -> Any:
    """A client that goes past the proxy."""
    return boto3.Session().client("s3", endpoint_url=f"http://{HOST}:{server.upstream}")


@pytest.fixture
def bucket(s3: Any, proxy: Proxy) -> str:
    name = uuid.uuid4().hex
    s3.create_bucket(Bucket=name)
    return name


@pytest.fixture(scope="session")
def spark(server: Proxy, tmp_path_factory: pytest.TempPathFactory) -> Iterator[SparkSession]:
    """One cluster for all tests. It comes after the server, so as to inherit the keys."""
    # Such short runs do not repay Java's optimising compiler.
    quick = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {f"spark.{role}.extraJavaOptions": quick for role in ("driver", "executor")}
    with cluster(tmp_path_factory.mktemp("spark"), settings) as session:
        yield session
