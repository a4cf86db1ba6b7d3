"""An S3 server on loopback, and the command that talks to it.

The command gets an environment of its own, with this server as every endpoint and with made-up
credentials, so that no default can reach for another host.
"""

import logging
import os
import subprocess
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from wsgiref.types import StartResponse, WSGIEnvironment

import boto3
from moto.server import create_backend_app
from werkzeug.serving import make_server

from fixtures import state

BUCKET = "bucket"
KEYS = {"AWS_ACCESS_KEY_ID": "made-up-id", "AWS_SECRET_ACCESS_KEY": "made-up-secret"}
URL_VARIABLES = [
    "AWS_ENDPOINT_URL",
    "AWS_ENDPOINT_URL_STS",
    "AWS_METADATA_ENDPOINT",
    "AZURE_AUTHORITY_HOST",
    "AZURE_MSI_ENDPOINT",
    "GOOGLE_BASE_URL",
]
HOST_VARIABLES = ["GCE_METADATA_HOST", "GCE_METADATA_IP"]


@dataclass(frozen=True)
class Request:
    environ: WSGIEnvironment

    @property
    def method(self) -> str:
        return str(self.environ["REQUEST_METHOD"])

    @property
    def is_listing(self) -> bool:
        return "prefix=" in self.environ["QUERY_STRING"]

    @property
    def is_part(self) -> bool:
        return "partNumber=" in self.environ["QUERY_STRING"]

    @property
    def completes_upload(self) -> bool:
        return self.method == "POST" and "uploadId=" in self.environ["QUERY_STRING"]

    def header(self, name: str) -> str:
        return str(self.environ.get("HTTP_" + name.upper(), ""))


@dataclass(frozen=True)
class Answer:
    status: str
    headers: tuple[tuple[str, str], ...] = (("Content-Length", "0"),)
    body: bytes = b""


class Store:
    """moto's S3, behind a layer that records requests. `fault` may answer in its place."""

    def __init__(self, binary: str, home: Path) -> None:
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        os.environ.update(AWS_EC2_METADATA_DISABLED="true", no_proxy="127.0.0.1")
        self.binary = binary
        self.home = home
        self.requests: list[Request] = []
        self.fault: Callable[[Request], Answer | None] | None = None
        self.app = create_backend_app("s3")
        server = make_server("127.0.0.1", 0, self.serve, threaded=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.host = f"127.0.0.1:{server.server_port}"
        self.endpoint = f"http://{self.host}"
        self.client = boto3.client(
            "s3",
            endpoint_url=self.endpoint,
            region_name="us-east-1",
            **{name.lower(): value for name, value in KEYS.items()},
        )
        self.client.create_bucket(Bucket=BUCKET)

    def serve(self, environ: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        request = Request(environ)
        self.requests.append(request)
        is_from_command = "Boto" not in request.header("user_agent")
        if self.fault and is_from_command and (answer := self.fault(request)):
            respond(answer.status, list(answer.headers))
            return [answer.body]
        body: Iterable[bytes] = self.app(environ, respond)
        return body

    def put(self, key: str, body: bytes) -> None:
        self.client.put_object(Bucket=BUCKET, Key=key, Body=body, ACL="public-read")

    def upload(self, folder: Path, prefix: str) -> str:
        for file in folder.rglob("*"):
            if file.is_file():
                self.put(f"{prefix}/{file.relative_to(folder)}", file.read_bytes())
        return f"s3://{BUCKET}/{prefix}"

    def keys(self, prefix: str) -> list[str]:
        """Those of the objects and of the open uploads."""
        objects = self.client.list_objects_v2(Bucket=BUCKET, Prefix=prefix).get("Contents", [])
        uploads = self.client.list_multipart_uploads(Bucket=BUCKET).get("Uploads", [])
        return [own["Key"] for own in objects + uploads if own["Key"].startswith(prefix)]

    def environment(self, env: dict[str, str]) -> dict[str, str]:
        urls = dict.fromkeys(URL_VARIABLES, self.endpoint)
        return {"HOME": str(self.home), **urls, **dict.fromkeys(HOST_VARIABLES, self.host), **env}

    def start(self, *args: str | Path) -> subprocess.Popen[bytes]:
        return subprocess.Popen([self.binary, "state", *args], env=self.environment(KEYS))

    def run(
        self, *args: str | Path, env: dict[str, str] = KEYS
    ) -> subprocess.CompletedProcess[bytes]:
        self.requests.clear()
        return state(self.binary, *args, env=self.environment(env))

    def output(self, *args: str | Path, env: dict[str, str] = KEYS) -> bytes:
        result = self.run(*args, env=env)
        assert result.returncode == 0 and result.stdout, f"{args}: {result.stderr.decode()}"
        return result.stdout

    def export(self, *args: str | Path, env: dict[str, str] = KEYS) -> bytes:
        return self.output("export", *args, env=env)

    def assert_fails(self, *args: str | Path, saying: str) -> None:
        result = self.run(*args)
        assert result.returncode == 1 and saying in result.stderr.decode(), (args, result.stderr)
