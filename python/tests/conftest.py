"""Keeps every test on loopback, with keys of its own, in a directory of its own."""

import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import boto3
import pytest
from servers import HOST, Proxy, moto

for _name in list(os.environ):
    if _name.startswith("AWS_") or _name.lower().endswith("_proxy"):
        del os.environ[_name]
os.environ.update(
    AWS_ACCESS_KEY_ID="no-key",
    AWS_SECRET_ACCESS_KEY="no-secret",
    AWS_ENDPOINT_URL=f"http://{HOST}:9",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    TZ="UTC",
)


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
