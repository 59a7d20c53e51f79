"""The command, against an S3 server."""

import itertools
import json
import os
import random
import signal
import ssl
import subprocess
import threading
from pathlib import Path
from typing import Any

import pytest
from servers import HOST, Answer, Proxy, Request, complaint
from support import STZ, command, log, write

#: Of a file that takes three parts, and of one that takes a single request.
LARGE, SMALL = 34 << 20, 300_000
sizes = pytest.mark.parametrize("size", [SMALL, LARGE], ids=["one request", "parts"])


@pytest.fixture(autouse=True)
def _logs(_scratch: None) -> None:
    write("logs/a.log", log(1, 3000))
    write("logs/b.log", log(2, 2000))


def noise(size: int) -> bytes:
    content = random.Random(size).randbytes(size)
    write("logs/noise", content)
    return content


def keys(s3: Any, bucket: str) -> list[str]:
    """Those of the objects. No upload may be left open."""
    assert not s3.list_multipart_uploads(Bucket=bucket).get("Uploads")
    return [found["Key"] for found in s3.list_objects_v2(Bucket=bucket).get("Contents", [])]


def content(s3: Any, bucket: str, key: str) -> bytes:
    return bytes(s3.get_object(Bucket=bucket, Key=key)["Body"].read())


def is_last(request: Request) -> bool:
    """Whether it is the one that makes an object appear."""
    return request.method == ("POST" if "uploadId" in request.path else "PUT")


@sizes
def test_an_object_has_the_bytes_of_the_file(s3: Any, bucket: str, size: int) -> None:
    original = noise(size)
    command("pack --fast --recovery 2% a.stz logs")
    command(f"pack --fast --recovery 2% --verify s3://{bucket}/a.stz logs")
    assert content(s3, bucket, "a.stz") == Path("a.stz").read_bytes()
    assert sorted(os.listdir()) == ["a.stz", "logs"]
    command(f"unpack s3://{bucket}/a.stz -C out")
    assert Path("out/logs/noise").read_bytes() == original


def test_merge_import_and_export_write_objects(s3: Any, bucket: str) -> None:
    command(f"pack s3://{bucket}/in/a.stz logs/a.log")
    command(f"pack s3://{bucket}/in/b.stz logs/b.log")
    command(f"merge s3://{bucket}/all.stz s3://{bucket}/in/")
    command(f"merge --force s3://{bucket}/all.stz s3://{bucket}/", status=2, says="also an input")
    command(f"export s3://{bucket}/all.stz s3://{bucket}/all.tar")
    write("all.tar", content(s3, bucket, "all.tar"))
    command(f"import s3://{bucket}/again.stz all.tar")
    assert command(f"cat s3://{bucket}/again.stz") == log(1, 3000) + log(2, 2000)


def test_a_key_is_taken_as_it_is_written(s3: Any, bucket: str) -> None:
    key = "a b/c+d=%41 & é.stz"
    command("pack", f"s3://{bucket}/{key}", "logs")
    assert keys(s3, bucket) == [key]
    assert json.loads(command(f"verify --json s3://{bucket}"))["archive"].endswith(key)


def test_a_prefix_of_over_a_thousand_objects_is_a_directory(
    s3: Any, bucket: str, proxy: Proxy
) -> None:
    write("one.log", "the needle\n")
    command("pack a.stz one.log")
    names = [f"year/{number:04}.stz" for number in range(1010)]
    for name in [*names, "year/notes.txt", "yearly.stz"]:
        s3.put_object(Bucket=bucket, Key=name, Body=Path("a.stz").read_bytes())
    found = command(f"grep --with-archive needle s3://{bucket}/year/").splitlines()
    assert found == [f"s3://{bucket}/{name}:one.log:the needle" for name in names]
    assert len(proxy.requests) == 2 + len(names)


def test_what_is_missing_is_named(bucket: str) -> None:
    command(f"grep x s3://{bucket}/none/", status=2, says="no .stz object under it")
    command(f"list s3://{bucket}/none.stz", status=2, says="NoSuchKey")
    command(f"list s3://{bucket}/", status=2, says="is a prefix")
    command(f"pack s3://{bucket}/ logs", status=2, says="is a prefix")
    command(f"verify s3://{bucket}x/", status=2, says="NoSuchBucket")
    command(f"pack s3://{bucket}x/a.stz logs", status=2, says="NoSuchBucket")
    command("list s3://a@b/c.stz", status=2, says="name of the bucket")


def test_the_server_checks_signatures(s3: Any, bucket: str) -> None:
    url = f"s3://{bucket}/a.stz"
    command(f"pack {url} logs", status=2, says="SignatureDoesNotMatch", AWS_SECRET_ACCESS_KEY="x")
    assert keys(s3, bucket) == []
    command(f"pack {url} logs")
    command(f"list {url}", status=2, says="SignatureDoesNotMatch", AWS_SECRET_ACCESS_KEY="x")


def test_profiles_give_keys_region_and_endpoint(bucket: str, proxy: Proxy) -> None:
    command(f"pack s3://{bucket}/a.stz logs")
    key, secret = os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"]
    write("keys.json", json.dumps({"Version": 1, "AccessKeyId": key, "SecretAccessKey": secret}))
    write("credentials", f"[plain]\naws_access_key_id={key}\naws_secret_access_key={secret}\n")
    write(
        "config",
        f"[profile plain]\nregion = eu-west-1\nendpoint_url = {proxy.url}\n"
        "[profile program]\nregion = eu-west-2\ncredential_process = cat keys.json\n"
        f"services = own\nendpoint_url = http://{HOST}:9\n"
        f"[services own]\ns3 =\n  endpoint_url = {proxy.url}\n",
    )
    files = {"AWS_CONFIG_FILE": "config", "AWS_SHARED_CREDENTIALS_FILE": "credentials"}
    files |= {"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": "", "AWS_DEFAULT_REGION": ""}
    listing = f"list s3://{bucket}/a.stz"
    for profile, region in [("plain", "eu-west-1"), ("program", "eu-west-2")]:
        command(listing, status=0, AWS_PROFILE=profile, AWS_ENDPOINT_URL="", **files)
        assert f"/{region}/s3/" in proxy.requests[-1].headers["authorization"]
    command(listing, status=2, says="no AWS profile called plian", AWS_PROFILE="plian")


def test_a_bucket_in_another_region_is_followed(bucket: str, proxy: Proxy) -> None:
    def elsewhere(request: Request) -> Answer:
        if "/eu-north-1/" in request.headers["authorization"]:
            return proxy.forward(request)
        return Answer(301, {"x-amz-bucket-region": "eu-north-1"})

    proxy.rule = elsewhere
    command(f"pack s3://{bucket}/a.stz logs")
    assert [request.method for request in proxy.requests].count("PUT") == 1
    command(f"verify s3://{bucket}/a.stz")


def test_https_needs_a_certificate_that_is_trusted(bucket: str, proxy: Proxy) -> None:
    subprocess.run(
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out own.pem -subj /CN=stz "
        f"-addext subjectAltName=IP:{HOST} -addext basicConstraints=CA:FALSE".split(),
        check=True,
        capture_output=True,
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("own.pem", "key.pem")
    secure = Proxy(proxy.upstream)
    secure.socket = context.wrap_socket(secure.socket, server_side=True)
    url, endpoint = f"s3://{bucket}/a.stz", secure.url.replace("http", "https")
    with secure.running():
        command(f"pack {url} logs", AWS_ENDPOINT_URL=endpoint, AWS_CA_BUNDLE="own.pem")
        command(f"verify {url}", AWS_ENDPOINT_URL=endpoint, SSL_CERT_FILE="own.pem")
        command(f"verify {url}", status=2, says="certificate", AWS_ENDPOINT_URL=endpoint)


@sizes
@pytest.mark.parametrize("trouble", ["503", "cut", "lost answer"])
def test_each_request_may_fail_once(
    s3: Any, bucket: str, proxy: Proxy, size: int, trouble: str
) -> None:
    seen = set()

    def once(request: Request) -> Answer | None:
        # The rest of a range is not a new request.
        name = (request.method, request.path, request.headers.get("range", "").split("-")[-1])
        if name in seen:
            return proxy.forward(request)
        seen.add(name)
        if trouble == "503" or "?uploads" in request.path:
            return complaint(503, "SlowDown")
        answer = proxy.forward(request)
        answer.cut_at = len(answer.body) // 2
        return answer if trouble == "cut" else None

    proxy.rule = once
    original = noise(size)
    command(f"pack --fast s3://{bucket}/a.stz logs")
    command(f"unpack s3://{bucket}/a.stz -C out")
    assert Path("out/logs/noise").read_bytes() == original
    assert keys(s3, bucket) == ["a.stz"]


def test_an_object_that_is_replaced_while_it_is_read_is_an_error(
    s3: Any, bucket: str, proxy: Proxy
) -> None:
    noise(SMALL)
    command(f"pack s3://{bucket}/a.stz logs")
    other, turn = content(s3, bucket, "a.stz")[::-1], itertools.count()

    def replace(request: Request) -> Answer:
        if next(turn) == 2:
            s3.put_object(Bucket=bucket, Key="a.stz", Body=other)
        return proxy.forward(request)

    proxy.rule = replace
    command(f"grep ERROR s3://{bucket}/a.stz", status=2, says="replaced while it was being read")


def test_only_force_replaces_an_object(s3: Any, bucket: str) -> None:
    url = f"s3://{bucket}/a.stz"
    assert f"would create {url}" in command(f"pack --dry-run {url} logs")
    assert keys(s3, bucket) == []
    command(f"pack {url} logs/a.log")
    command(f"pack {url} logs/b.log", status=2, says="--force")
    command(f"pack --force --remove-sources {url} logs/b.log", status=2, says="another name")
    command(f"pack --force --older-than 9y {url} logs", status=2, says="nothing to pack")
    command(f"pack --force {url} missing", status=2, says="nothing was written")
    assert f"would replace {url}" in command(f"pack --force --dry-run {url} logs")
    assert command(f"list {url}") == "logs/a.log\n"
    command(f"pack --force {url} logs/b.log")
    assert command(f"list {url}") == "logs/b.log\n"


@sizes
def test_of_two_writers_of_one_name_the_later_fails(
    s3: Any, bucket: str, proxy: Proxy, size: int
) -> None:
    def overtake(request: Request) -> Answer:
        if is_last(request):
            proxy.rule = proxy.forward
            command(f"pack s3://{bucket}/a.stz logs/b.log")
        return proxy.forward(request)

    proxy.rule = overtake
    noise(size)
    command(f"pack --fast --remove-sources s3://{bucket}/a.stz logs", status=2, says="exists")
    assert command(f"list s3://{bucket}/a.stz") == "logs/b.log\n"
    assert (keys(s3, bucket), len(os.listdir("logs"))) == (["a.stz"], 3)


@pytest.mark.parametrize(
    ("where", "status"), [("partNumber=2", 403), ("?uploadId", 200), ("?uploadId", 500)]
)
def test_a_failed_upload_is_aborted_and_leaves_the_old_object(
    s3: Any, bucket: str, proxy: Proxy, where: str, status: int
) -> None:
    def refuse(request: Request) -> Answer:
        is_hit = where in request.path and request.method != "DELETE"
        return complaint(status, "Trouble") if is_hit else proxy.forward(request)

    s3.put_object(Bucket=bucket, Key="a.stz", Body=b"old")
    proxy.rule = refuse
    noise(LARGE)
    packing = f"pack --fast --force s3://{bucket}/a.stz logs"
    command(packing, status=2, says="Trouble", AWS_MAX_ATTEMPTS="2")
    assert (keys(s3, bucket), content(s3, bucket, "a.stz")) == (["a.stz"], b"old")


def test_a_signal_aborts_the_upload(s3: Any, bucket: str, proxy: Proxy) -> None:
    has_begun, has_ended = threading.Event(), threading.Event()

    def stall(request: Request) -> Answer | None:
        if "partNumber" not in request.path:
            return proxy.forward(request)
        has_begun.set()
        has_ended.wait()
        return None

    proxy.rule = stall
    noise(LARGE)
    with subprocess.Popen([STZ, "pack", "--fast", f"s3://{bucket}/a.stz", "logs"]) as packing:
        assert has_begun.wait(120)
        packing.terminate()
    has_ended.set()
    assert (packing.returncode, keys(s3, bucket)) == (-signal.SIGTERM, [])


def test_sources_go_only_once_the_object_is_read_back(bucket: str, proxy: Proxy) -> None:
    def rot(request: Request) -> Answer:
        answer = proxy.forward(request)
        if request.method == "GET":
            answer.body = answer.body[:100] + bytes(8) + answer.body[108:]
        return answer

    proxy.rule = rot
    command(f"pack --remove-sources s3://{bucket}/a.stz logs", status=2, says="checksum")
    assert len(os.listdir("logs")) == 2
    proxy.rule = proxy.forward
    command(f"pack --remove-sources s3://{bucket}/b.stz logs")
    assert os.listdir("logs") == []
    assert command(f"cat s3://{bucket}/b.stz") == log(1, 3000) + log(2, 2000)


def test_sources_stay_if_the_object_is_gone_again(s3: Any, bucket: str, proxy: Proxy) -> None:
    def remove(request: Request) -> Answer:
        answer = proxy.forward(request)
        if request.method == "GET":
            s3.delete_object(Bucket=bucket, Key="a.stz")
        return answer

    proxy.rule = remove
    command(f"pack --remove-sources s3://{bucket}/a.stz logs", status=2, says="left stay")
    assert len(os.listdir("logs")) == 2


@pytest.mark.parametrize("line", ["add % logs", "remove % logs", "index %", "repair %"])
def test_nothing_is_changed_in_place(bucket: str, proxy: Proxy, line: str) -> None:
    command(line.replace("%", f"s3://{bucket}/a.stz"), status=2, says="copy it to a file")
    assert proxy.requests == []
