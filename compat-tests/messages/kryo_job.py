"""Moves the state of `Messages.java` from Flink 1.20 to 2.3, which must find the same values."""

import shutil
import subprocess
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
LAYOUTS = [
    *("--kryo-layout", "typeloom.OwnSerializers$Protobuf", "protobuf"),
    *("--kryo-layout", "typeloom.OwnSerializers$Thrift", "thrift"),
]


def classpath(line: str) -> list[str]:
    build = HERE / "target" / line
    return [str(build / "classes"), *(build / "classpath").read_text().split(":")]


def job(line: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    opens = [f"--add-opens=java.base/java.{name}=ALL-UNNAMED" for name in ("lang", "util")]
    command = ["java", *opens, "-cp", ":".join(classpath(line)), "typeloom.Messages", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def save(line: str, folder: Path) -> tuple[list[str], str]:
    """The values that the job has stored, and its savepoint."""
    done = job(line, "save", str(folder))
    assert done.returncode == 0, done.stderr
    *values, savepoint = done.stdout.splitlines()
    return values, savepoint.removeprefix("file:")


def check(typeloom: str, folder: Path, record: bool) -> None:
    values, old = save("1.20", folder)
    _, new = save("2.3", folder)
    assert len(values) == 3
    assert job("2.3", "restore", old).returncode != 0, "Flink needs no rewrite"

    jars = [
        path for path in classpath("2.3") if path.endswith("classes") or "protobuf-java" in path
    ]
    classes = [word for jar in jars for word in ("--classes", jar)]
    out = str(folder / "rewritten")
    rewrite = [typeloom, "state", "rewrite", old, out, "--like", new, "--without-scala"]
    subprocess.run([*rewrite, *classes, *LAYOUTS], check=True)
    restored = job("2.3", "restore", out)
    assert restored.stdout.splitlines() == values, restored
    print("Flink 2.3 has restored the messages of Flink 1.20")

    if record:
        for name, savepoint in (("old", old), ("new", new)):
            shutil.copytree(savepoint, HERE / "savepoints" / name, dirs_exist_ok=True)
        with zipfile.ZipFile(HERE / "savepoints" / "classes.jar", "w", zipfile.ZIP_DEFLATED) as jar:
            for name in ("Messages$Envelope", "Messages$Holder", "Reading"):
                jar.write(Path(jars[0], f"typeloom/{name}.class"), f"typeloom/{name}.class")
