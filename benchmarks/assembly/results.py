"""A file of finished trials, one JSON object a line, from which a long benchmark resumes."""

import hashlib
import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from benchmarks.assembly.cases import Case
from benchmarks.assembly.trials import Trial

RESULTS_VERSION = 1
_ROOT = Path(__file__).parents[2]
_SOURCES = ("skills", "sequencer", "robot_io", "benchmarks")


class Results:
    """Trials that other code ran stay in the file, and are not counted."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._stamp = {"version": RESULTS_VERSION, "code": _code_digest()}
        self.trials: dict[Case, Trial] = {}
        if path is not None and path.exists():
            self._read(path)
        self.add(())  # a path that cannot be written should fail before the work

    def add(self, trials: Iterable[Trial]) -> None:
        lines = ""
        for trial in trials:
            self.trials[trial.case] = trial
            lines += "\n" + json.dumps(self._stamp | {"trial": asdict(trial)})
        if self._path is not None:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(lines)  # each line begins afresh, in case the last was cut off

    def _read(self, path: Path) -> None:
        lines = [line for line in path.read_text("utf-8", "replace").splitlines() if line.strip()]
        start = '{"version"'
        if not all(start.startswith(line[: len(start)]) for line in lines):
            raise SystemExit(f"{path}: is not a results file of this benchmark")
        for line in lines:
            try:
                row = json.loads(line)
            except ValueError:
                continue
            if all(row.get(key) == value for key, value in self._stamp.items()):
                case = Case(**row["trial"]["case"])
                self.trials[case] = Trial(**row["trial"] | {"case": case})
        print(
            f"{path}: {len(self.trials)} trials to resume from; "
            f"{len(lines) - len(self.trials)} are cut off or were run by other code",
            file=sys.stderr,
        )


def _code_digest() -> str:
    digest = hashlib.sha256()
    for folder in _SOURCES:
        for path in sorted((_ROOT / folder).rglob("*")):
            if path.suffix in (".py", ".toml", ".xml"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
