"""Has an S3 server on loopback fail, stall and redirect, while the command reads and writes.

store_faults.py TYPELOOM
"""

import io
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fixtures import SAVEPOINTS, write_large_lines
from store import BUCKET, Answer, Request, Store

MINIMAL = SAVEPOINTS / "flink-2.3.0/minimal/savepoint"
BYTES_PER_SECOND = 125_000


def large_rewrite(store: Store, prefix: str, megabytes: int = 20) -> list[str | Path]:
    """The arguments of a rewrite whose files take several parts."""
    lines = write_large_lines(store.home, megabytes)
    out = f"s3://{BUCKET}/{prefix}"
    return ["rewrite", MINIMAL, out, "--put", lines, "--max-parallelism", "1"]


def check_a_minute_of_503s(store: Store) -> None:
    url = store.upload(MINIMAL, "overloaded")
    end = time.monotonic() + 60
    store.fault = lambda _: Answer("503 Slow Down") if time.monotonic() < end else None
    assert store.export(url) == store.export(MINIMAL)


def check_a_slow_line(store: Store) -> None:
    """All uploads share 1 Mbit/s, at which one part takes most of a minute."""
    line = threading.Lock()
    spans = []

    def throttle(request: Request) -> None:
        if not request.is_part:
            return
        start = time.monotonic()
        body = io.BytesIO()
        while missing := int(request.environ["CONTENT_LENGTH"]) - body.tell():
            chunk = request.environ["wsgi.input"].read(min(missing, 25_000))
            assert chunk, "the command has given up"
            with line:
                time.sleep(body.write(chunk) / BYTES_PER_SECOND)
        body.seek(0)
        request.environ["wsgi.input"] = body
        spans.append((start, time.monotonic()))

    store.fault = throttle
    store.output(*large_rewrite(store, "slow", megabytes=8))
    [(_, first_end), (second_start, _)] = sorted(spans)
    assert second_start < first_end, "the parts were sent one after the other"
    store.output("files", f"s3://{BUCKET}/slow", "--verify")


def check_a_cut_listing(store: Store) -> None:
    job = SAVEPOINTS / "upgrades/1.19/hashmap"
    url = store.upload(job, "cut")
    answers = [Answer("200 OK", (("Content-Length", "900"),), b"<ListBucketResult>")] * 2
    store.fault = lambda request: answers.pop() if request.is_listing and answers else None
    assert store.export(url) == store.export(job)
    assert not answers


def check_another_region(store: Store) -> None:
    url = store.upload(MINIMAL, "moved")
    moved = Answer("301 Moved Permanently", (("x-amz-bucket-region", "eu-north-1"),))
    store.fault = lambda request: (
        None if "/eu-north-1/" in request.header("authorization") else moved
    )
    assert store.export(url) == store.export(MINIMAL)
    store.fault = lambda _: moved
    store.assert_fails("inspect", url, saying="the bucket is in the region eu-north-1")


def check_signals(store: Store) -> None:
    is_uploading = threading.Event()

    def stall(request: Request) -> None:
        if request.is_part:
            is_uploading.set()
            time.sleep(1)

    rewrite = large_rewrite(store, "interrupted")
    store.fault = stall
    for number in [signal.SIGINT, signal.SIGTERM]:
        is_uploading.clear()
        command = store.start(*rewrite)
        assert is_uploading.wait(60)
        command.send_signal(number)
        assert command.wait(60) == -number
        assert not store.keys("interrupted/")
    store.output(*rewrite)


def check_a_failed_complete(store: Store) -> None:
    rewrite = large_rewrite(store, "incomplete")
    store.fault = lambda request: Answer("403 Forbidden") if request.completes_upload else None
    store.assert_fails(*rewrite, saying=f"cannot write s3://{BUCKET}/incomplete/")
    assert not store.keys("incomplete/")
    store.fault = None
    store.output(*rewrite)


def check_a_rival_metadata(store: Store) -> None:
    """Another run finishes in the same folder, after this one has found it empty."""
    key = "rival/_metadata"

    def overtake(request: Request) -> None:
        if request.environ["PATH_INFO"].endswith(key) and request.method == "PUT":
            store.put(key, b"the rival's")

    store.fault = overtake
    store.assert_fails("rewrite", MINIMAL, f"s3://{BUCKET}/rival", saying=key)
    assert store.keys("rival/") == [key]
    assert store.client.get_object(Bucket=BUCKET, Key=key)["Body"].read() == b"the rival's"


CHECKS: list[Callable[[Store], None]] = [
    check_a_minute_of_503s,
    check_a_slow_line,
    check_a_cut_listing,
    check_another_region,
    check_signals,
    check_a_failed_complete,
    check_a_rival_metadata,
]


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        # The first two mostly wait, so the others run beside them. Each has a server of its own.
        stores = [Store(binary, Path(tempfile.mkdtemp(dir=folder))) for _ in CHECKS]
        with ThreadPoolExecutor(max_workers=3) as pool:
            for run in [pool.submit(*pair) for pair in zip(CHECKS, stores, strict=True)]:
                run.result()
    print(f"Object stores: the command has come through {len(CHECKS)} kinds of trouble.")


if __name__ == "__main__":
    main(*sys.argv[1:])
