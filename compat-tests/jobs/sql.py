"""Lets Flink decide on a pair of SQL queries, and compares `check` and its repairs with that.

The input has two halves. The expected output is that of the new query in the second half, after it
has also read the first. The old query reads the first half for the savepoint under test.
"""

import re
import shlex
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from cluster import Flink, JobFailed, Typeloom
from job import Json
from sql_job import Change, Result, first_half, second_half
from sql_pairs import SqlPair
from sql_queries import Query

# For each pair that Flink has taken, whether `check` has found a problem.
ALARMS: list[bool] = []

Table = dict[frozenset[tuple[str, str | None]], int]


def net(changes: list[Change], ignored: Iterable[str] = ()) -> Table:
    """How often each row has been added, less how often it has been retracted."""
    counts: Counter[frozenset[tuple[str, str | None]]] = Counter()
    left_out = set(ignored)
    for kind, row in changes:
        columns = frozenset(item for item in row.items() if item[0] not in left_out)
        counts[columns] += 1 if kind.startswith("+") else -1
    return {row: count for row, count in counts.items() if count}


def name_of(column: str) -> str:
    return column.replace(".", " ").split()[-1]


def added_columns(old: Query, new: Query) -> set[str]:
    """The columns whose history the old state does not hold."""

    def value_of(column: str) -> str:
        return re.sub(r"CAST\((\w+) AS BIGINT\)", r"\1", column).split(" AS ")[0]

    held = {value_of(column) for column in old.columns}
    # Under retractions, Flink counts the rows of each group.
    held |= {"COUNT(*)"} if old.retracts else set()
    return {name_of(column) for column in new.columns if value_of(column) not in held}


@dataclass(frozen=True)
class Trial:
    pair: SqlPair
    flink: Flink
    typeloom: Typeloom
    old: Result
    new: Result

    def restore(self, savepoint: str | None) -> list[Change]:
        return second_half(self.flink, self.pair.new.job(self.pair.from_plan), savepoint).output

    def flinks_verdict(self) -> str:
        expected = net(self.restore(self.new.snapshot))
        assert expected, "the new query has no output to compare"
        try:
            return "takes" if net(self.restore(self.old.snapshot)) == expected else "misreads"
        except JobFailed:
            return "fails"

    def check(self, savepoint: str, plan: str | None) -> Json:
        options = ["--flink", self.flink.cluster.line, "--backend", self.flink.backend]
        plans = ["--plan", plan, "--new-plan", self.new.plan] if plan else []
        return self.typeloom.check(savepoint, self.new.snapshot, *options, *plans)

    def rewrite(self, command: str) -> str:
        """Runs a command that `check` has printed, and gives the new savepoint."""
        out = f"{tempfile.mkdtemp(dir=self.flink.cluster.folder)}/repaired"
        words = [out if word == "OUT" else word for word in shlex.split(command)]
        done = self.typeloom.state(*words[2:])
        assert done.returncode == 0, (command, done.stderr)
        return out

    def expect_repair(self, command: str) -> None:
        repaired = self.rewrite(command)
        report = self.check(repaired, self.new.plan)
        assert report["restores"], (command, report)
        output = self.restore(repaired)
        added = added_columns(self.pair.old, self.pair.new)
        expected = self.restore(self.new.snapshot)
        assert net(output, added) == net(expected, added), f"other output after {command}"
        if added and self.pair.new.aggregates and not self.pair.new.retracts:
            # A new aggregate has what a job has that starts with the second half.
            kept = {name_of(column) for column in self.pair.new.columns} - added
            from_scratch = net(self.restore(None), kept)
            assert from_scratch.keys() <= net(output, kept).keys(), f"{added} start wrongly"


def hold(pair: SqlPair, old_flink: Flink, new_flink: Flink, typeloom: Typeloom) -> str:
    old = first_half(old_flink, pair.old.job(pair.from_plan), pair.format)
    new = first_half(new_flink, pair.new.job(pair.from_plan), pair.format)
    trial = Trial(pair, new_flink, typeloom, old, new)
    verdict = trial.flinks_verdict()
    assert not trial.check(old.snapshot, None)["restores"], "approved without plans"
    report = trial.check(old.snapshot, old.plan)
    if verdict == "takes":
        ALARMS.append(not report["restores"])
    if report["restores"]:
        assert verdict == "takes", f"approved, but Flink {verdict}"
        return "Flink takes it, approved"

    if pair.edits:
        like = ["--like", new.snapshot, "--plan", old.plan, "--new-plan", new.plan, *pair.edits]
        trial.expect_repair(
            shlex.join(["typeloom", "state", "rewrite", old.snapshot, "OUT", *like])
        )
    elif pair.is_repairable:
        assert report["command"], report
        trial.expect_repair(report["command"])
    else:
        for command in {finding["command"] for finding in report["findings"]} - {None}:
            trial.rewrite(command)
        return f"Flink {verdict} it, stopped"
    return f"Flink {verdict} it, stopped and repaired"
