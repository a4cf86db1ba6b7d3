"""The savepoints that Flink wrote, and the command that reads them."""

import json
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SAVEPOINTS = Path(__file__).parent.parent / "savepoints"


@dataclass(frozen=True)
class Fixture:
    """A folder with `savepoint/`, `about.json` and `entries.jsonl`."""

    folder: Path

    @property
    def about(self) -> Any:  # noqa: ANN401
        return json.loads((self.folder / "about.json").read_text())

    @property
    def entries(self) -> list[dict[str, Any]]:
        lines = (self.folder / "entries.jsonl").read_text(encoding="utf-8").splitlines()
        return [json.loads(line) for line in lines]


def find_fixtures(folders: list[str]) -> list[Fixture]:
    found = [about.parent for folder in folders for about in Path(folder).rglob("about.json")]
    assert found, f"no fixtures in {folders}"
    return [Fixture(folder) for folder in sorted(found)]


def write_large_lines(folder: Path, megabytes: int) -> Path:
    """Writes entries of that size for the savepoint `minimal`, and gives their file."""
    file = folder / f"{megabytes}.jsonl"
    line = {"operator": "counter", "state": "count", "value": 1}
    keys = (f"{number:>100000}" for number in range(10 * megabytes))
    file.write_text("\n".join(json.dumps({**line, "key": key}) for key in keys))
    return file


def state(
    binary: str, *args: str | Path, env: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[bytes]:
    """Runs `typeloom state`."""
    command = [binary, "state", *args]
    return subprocess.run(command, capture_output=True, check=False, env=env, timeout=240)
