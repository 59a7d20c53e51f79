"""An S3 server that checks signatures, and a proxy in front of it that makes trouble."""

import http.client
import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import boto3

HOST = "127.0.0.1"


def isolate() -> None:
    """Set keys and an endpoint of our own, so that nothing looks for others."""
    for name in list(os.environ):
        if name.startswith("AWS_") or name.lower().endswith("_proxy"):
            del os.environ[name]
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


@contextmanager
def moto() -> Iterator[tuple[int, dict[str, str]]]:
    """Start the server, and give its port and the only keys that it accepts."""
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    # It lets these three requests through, which make the user.
    environment = os.environ | {"INITIAL_NO_AUTH_ACTION_COUNT": "3"}
    command = [sys.executable, "-m", "moto.server", "-H", HOST, "-p", str(port)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=environment, stdout=quiet, stderr=quiet) as server:
        try:
            while server.poll() is None and not _listens(port):
                time.sleep(0.1)
            iam = boto3.client("iam", endpoint_url=f"http://{HOST}:{port}")
            iam.create_user(UserName="stz")
            allow = {"Effect": "Allow", "Action": "*", "Resource": "*"}
            policy = json.dumps({"Version": "2012-10-17", "Statement": [allow]})
            iam.put_user_policy(UserName="stz", PolicyName="all", PolicyDocument=policy)
            key = iam.create_access_key(UserName="stz")["AccessKey"]
            keys = {
                "AWS_ACCESS_KEY_ID": key["AccessKeyId"],
                "AWS_SECRET_ACCESS_KEY": key["SecretAccessKey"],
            }
            yield port, keys
        finally:
            server.terminate()


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


@dataclass
class Request:
    method: str
    path: str
    headers: dict[str, str]
    body: bytes


@dataclass
class Answer:
    status: int
    headers: dict[str, str]
    body: bytes = b""
    #: Hang up after this many bytes of the body.
    cut_at: int | None = None


def complaint(status: int, code: str) -> Answer:
    return Answer(status, {}, f"<Error><Code>{code}</Code></Error>".encode())


#: What becomes of a request. With no answer, the proxy hangs up.
Rule = Callable[[Request], Answer | None]


class Proxy(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, upstream: int) -> None:
        super().__init__((HOST, 0), _Handler)
        self.upstream = upstream
        self.url = f"http://{HOST}:{self.server_port}"
        self.rule: Rule = self.forward
        self.requests: list[Request] = []

    @contextmanager
    def running(self) -> Iterator["Proxy"]:
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        with self:
            try:
                yield self
            finally:
                self.shutdown()

    def forward(self, request: Request) -> Answer:
        connection = http.client.HTTPConnection(HOST, self.upstream)
        try:
            connection.request(request.method, request.path, request.body, request.headers)
            answer = connection.getresponse()
            headers = {name.lower(): value for name, value in answer.getheaders()}
            return Answer(answer.status, headers, answer.read())
        finally:
            connection.close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Proxy

    def serve(self) -> None:
        headers = {name.lower(): value for name, value in self.headers.items()}
        headers.pop("expect", None)
        body = self.rfile.read(int(headers.get("content-length", 0)))
        request = Request(self.command, self.path, headers, body)
        self.server.requests.append(request)
        answer = self.server.rule(request)
        self.close_connection = answer is None or answer.cut_at is not None
        if answer is None:
            return
        self.send_response_only(answer.status)
        for name, value in (answer.headers | {"content-length": len(answer.body)}).items():
            if name not in ("connection", "transfer-encoding"):
                self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(answer.body[: answer.cut_at])

    do_DELETE = do_GET = do_HEAD = do_POST = do_PUT = serve
