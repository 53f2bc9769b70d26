"""The three demonstrations of a teaching. A folder named by `CSKILL_TAKES` keeps them."""

import hashlib
import os
from contextlib import closing
from functools import cache
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.assembly.cases import Case, take_of, teaching_flaws
from benchmarks.assembly.cells import open_cell
from skills.demonstration import Demonstration

CACHE_VARIABLE = "CSKILL_TAKES"
_DEMONSTRATIONS = 3
_MOST_TAKES = 8  # a person records again after a demonstration that failed
_ROOT = Path(__file__).parents[2]
_SOURCES = ("robot_io/sim/**/*", "benchmarks/assembly/c*.py", "benchmarks/assembly/takes.py")


class Takes(NamedTuple):
    demonstrations: list[Demonstration]
    teacher_s: float  # medians; the time leaves out the waits before and after
    teacher_peak_n: float


def teach(case: Case) -> Takes:
    case = case.lesson_key()
    if case.arm_ms or not (folder := os.environ.get(CACHE_VARIABLE)):
        return _record(case)
    key = hashlib.sha256(repr((case, _simulation_digest())).encode()).hexdigest()[:16]
    path = Path(folder) / f"{case.job}-{key}.npz"
    if path.exists():
        with np.load(path) as kept:
            shown = [Demonstration(kept[f"arr_{i}"], str(n)) for i, n in enumerate(kept["names"])]
            return Takes(shown, *kept["teacher"].tolist())
    takes = _record(case)
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(f".{os.getpid()}.npz")
    names = [shown.name for shown in takes.demonstrations]
    samples = [shown.samples for shown in takes.demonstrations]
    np.savez(unfinished, *samples, names=names, teacher=takes[1:])
    unfinished.replace(path)
    return takes


def _record(case: Case) -> Takes:
    shown, times_s, peaks_n = [], [], []
    with closing(open_cell(case, teaching_flaws(case))) as cell:
        for index in range(_DEMONSTRATIONS):
            for take in range(_MOST_TAKES):
                demonstration = cell.teach(take_of(case, index, take))
                if (truth := cell.truth()).success:
                    break
            else:
                raise RuntimeError(
                    f"the teacher keeps failing in {case.call()}: {truth.description}"
                )
            shown.append(demonstration)
            times_s.append(cell.working_s(demonstration))
            peaks_n.append(truth.peak_force_n)
    return Takes(shown, median(times_s), median(peaks_n))


@cache
def _simulation_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(path for pattern in _SOURCES for path in _ROOT.glob(pattern)):
        if path.suffix in (".py", ".toml", ".xml"):
            digest.update(path.read_bytes())
    return digest.hexdigest()
