"""Reads savepoints from an S3 server on loopback, and compares with reading the local copy.

object_stores.py TYPELOOM FIXTURES...
"""

import json
import sys
import tempfile
from pathlib import Path

from fixtures import SAVEPOINTS, Fixture, find_fixtures, write_large_lines
from store import BUCKET, KEYS, Answer, Store


def check_same_answer(store: Store, fixture: Fixture) -> None:
    local = store.run("export", fixture.folder / "savepoint")
    assert local.stdout and not store.requests, f"{fixture}: {local.stderr!r}, {store.requests}"
    url = store.upload(fixture.folder / "savepoint", "/".join(fixture.folder.parts[-2:]))
    remote = store.run("export", url)
    assert (remote.returncode, remote.stdout) == (local.returncode, local.stdout), remote.stderr
    reads = [r for r in store.requests if r.method == "GET" and not r.is_listing]
    assert reads and all(read.header("range") for read in reads), reads
    assert all("Credential=made-up-id/" in r.header("authorization") for r in store.requests)


def check_faults(store: Store, fixture: Fixture) -> None:
    folder = fixture.folder / "savepoint"
    # Each of these characters would be taken for something else if it were not encoded just once.
    prefix = "odd names/50%25 #1+[ü]"
    url = store.upload(folder, prefix)
    expected = store.export(folder)
    assert store.export(url.replace("s3:", "s3a:") + "/") == expected

    store.fault = lambda _: Answer("503 Slow Down") if len(store.requests) % 2 else None
    assert store.export(url) == expected
    store.fault = None

    store.assert_fails("inspect", f"s3://{BUCKET}/nothing", saying="nothing is missing")
    store.assert_fails("inspect", "s3://no-such-bucket/job", saying="no-such-bucket")
    listed = store.run("files", url).stdout.decode().splitlines()
    file = max(listed, key=lambda file: size_unless_metadata(folder, file.removeprefix(url)))
    key = file.removeprefix(f"s3://{BUCKET}/")
    store.put(key, (folder / file.removeprefix(f"{url}/")).read_bytes()[:-1])
    store.assert_fails("export", url, saying=f"{file} is corrupt: it is cut short")
    store.client.delete_object(Bucket=BUCKET, Key=key)
    store.assert_fails("files", url, "--verify", saying=f"{file} is missing")


def check_rewrite(store: Store) -> None:
    """From a store to a store, with a file that takes several parts."""
    folder = SAVEPOINTS / "flink-2.3.0/minimal/savepoint"
    url = store.upload(folder, "old")
    lines = write_large_lines(store.home, megabytes=20)
    for out in [f"s3://{BUCKET}/new", str(store.home / "new")]:
        result = store.run("rewrite", url, out, "--put", lines)
        assert result.returncode == 0, result.stderr
    assert store.export(f"s3://{BUCKET}/new") == store.export(store.home / "new")
    objects = store.client.list_objects_v2(Bucket=BUCKET, Prefix="new/")["Contents"]
    assert any(own["ETag"].endswith('-4"') for own in objects), objects

    again = store.run("rewrite", url, f"s3://{BUCKET}/new")
    assert again.returncode == 2 and b"exists already" in again.stderr, again.stderr
    nobody = store.home / "nobody.jsonl"
    nobody.write_text('"nobody"')
    edits = ["--put", str(lines), "--delete-keys", "counter", str(nobody)]
    failed = store.run("rewrite", url, f"s3://{BUCKET}/failed", *edits)
    assert failed.returncode == 2 and any(r.method != "GET" for r in store.requests), failed.stderr
    assert not store.keys("failed/")


def size_unless_metadata(folder: Path, name: str) -> int:
    return 0 if name.endswith("_metadata") else (folder / name.lstrip("/")).stat().st_size


def check_credentials(store: Store, fixture: Fixture) -> None:
    url = store.upload(fixture.folder / "savepoint", "credentials")
    expected = store.export(url)

    (store.home / ".aws").mkdir()
    (store.home / ".aws/credentials").write_text(
        "[default]\naws_access_key_id=made-up-default\naws_secret_access_key=made-up\n"
        "[work]\naws_access_key_id = made-up-work\naws_secret_access_key = made-up\n"
    )
    (store.home / ".aws/config").write_text(
        "[profile work]\nregion = eu-north-1\ns3 =\n  region = other\n"
        "[profile single-sign-on]\nsso_session = made-up\n"
    )
    for env, signature in [
        ({}, "made-up-default/"),
        ({"AWS_PROFILE": "work"}, "made-up-work/"),
        ({"AWS_PROFILE": "work"}, "/eu-north-1/"),
        ({"AWS_PROFILE": "single-sign-on", **KEYS}, "made-up-id/"),
    ]:
        assert store.export(url, env=env) == expected
        assert all(signature in r.header("authorization") for r in store.requests), env
    for profile, saying in [("single-sign-on", "export-credentials"), ("other", "no AWS profile")]:
        result = store.run("export", url, env={"AWS_PROFILE": profile})
        assert result.returncode and saying in result.stderr.decode() and not store.requests


def check_unusable_credentials(store: Store) -> None:
    """A client would ignore each of these, and ask for the identity of the machine."""
    azure = {"AZURE_STORAGE_ACCOUNT": "madeup", "AZURE_STORAGE_ENDPOINT": store.endpoint}
    for scheme, variable in [
        ("s3", "AWS_ACCESS_KEY_ID"),
        ("s3", "AWS_SECRET_ACCESS_KEY"),
        ("s3", "AWS_SESSION_TOKEN"),
        ("s3", "AWS_ROLE_ARN"),
        ("s3", "AWS_CONTAINER_CREDENTIALS_FULL_URI"),
        ("az", "AZURE_CLIENT_SECRET"),
        ("az", "AZURE_CLIENT_CERTIFICATE_PATH"),
        ("az", "AZURE_STORAGE_CONNECTION_STRING"),
        ("gs", "GOOGLE_OAUTH_ACCESS_TOKEN"),
    ]:
        env = {**azure, variable: store.endpoint}
        result = store.run("inspect", f"{scheme}://{BUCKET}/job", env=env)
        assert result.returncode and f"`{variable}`" in result.stderr.decode(), result.stderr
        assert not store.requests, variable


def check_entropy(store: Store) -> None:
    """The checkpoint's files lie below random folders, and its `_metadata` does not."""
    folder = SAVEPOINTS / "oddities/entropy/bucket"
    written_to = "bucket:/srv/flink/state/sp/entropy"
    # The URIs in `_metadata` keep their length, and so it stays valid.
    url = store.upload(folder, "x" * (len(written_to) - len(f"s3://{BUCKET}/")))
    [metadata] = folder.rglob("_metadata")
    key = f"{url}/{metadata.relative_to(folder)}".removeprefix(f"s3://{BUCKET}/")
    store.put(key, metadata.read_bytes().replace(written_to.encode(), url.encode()))
    expected = store.export(metadata, "--map-path", written_to, folder)
    assert store.export(f"s3://{BUCKET}/{key}") == expected


def check_other_stores(store: Store, fixture: Fixture) -> None:
    """Google's and Azure's clients read objects just as S3's does. They list in other ways."""
    store.upload(fixture.folder / "savepoint", "others")
    expected = store.export(fixture.folder / "savepoint")
    metadata = fixture.about["metadata"].replace("savepoint/", f"{BUCKET}/others/", 1)
    account = dict.fromkeys(["client_email", "private_key", "private_key_id"], "made-up")
    google = json.dumps({**account, "gcs_base_url": store.endpoint, "disable_oauth": True})
    env = {
        **KEYS,
        "GOOGLE_SERVICE_ACCOUNT_KEY": google,
        "GOOGLE_ALLOW_HTTP": "true",
    }
    assert store.export(f"gs://{metadata}", env=env) == expected

    key = "bWFkZS11cA=="
    endpoint = {"AZURE_STORAGE_ENDPOINT": store.endpoint}
    connection = f"AccountName=madeup;AccountKey={key};BlobEndpoint={store.endpoint}"
    for env in [
        {**endpoint, "AZURE_STORAGE_ACCOUNT_NAME": "madeup", "AZURE_STORAGE_ACCOUNT_KEY": key},
        {**endpoint, "AZURE_STORAGE_ACCOUNT": "madeup", "AZURE_STORAGE_KEY": key},
        {"AZURE_STORAGE_CONNECTION_STRING": connection},
    ]:
        assert store.export(f"az://{metadata}", env=env) == expected
        assert all("SharedKey madeup:" in r.header("authorization") for r in store.requests)


def main(binary: str, *folders: str) -> None:
    fixtures = find_fixtures(list(folders))
    # One with files beside its `_metadata`, which names them by their URIs.
    checkpoint = next(f for f in fixtures if any((f.folder / "savepoint").glob("chk-*/[!_]*")))
    with tempfile.TemporaryDirectory() as home:
        store = Store(binary, Path(home))
        for fixture in fixtures:
            check_same_answer(store, fixture)
        check_faults(store, checkpoint)
        check_other_stores(store, checkpoint)
        check_rewrite(store)
        check_entropy(store)
        check_unusable_credentials(store)
        check_credentials(store, checkpoint)
    print(f"Object stores: {len(fixtures)} savepoints read as their local copies do.")


if __name__ == "__main__":
    main(*sys.argv[1:])
