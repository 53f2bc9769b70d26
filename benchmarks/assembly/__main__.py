"""Teach each assembly job three times, learn it with default settings, and run it from new starts.

    python -m benchmarks.assembly --set all --workers 2 --results ~/assembly.jsonl
    python -m benchmarks.assembly --jobs pin-plain,nist-usb --starts 10 --baseline-starts 0

Everything is simulated, and each scene's geometry says whether its job is done. The fixture is up
to 3 mm off on every axis and 2° askew. Even teachings are on one fixture and odd ones on displaced
ones. Counts of starts are per job, and are shared among its teachings.
"""

import argparse
import json
import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, replace
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.assembly.results import Results
from benchmarks.assembly.suite import HOSE, INSERTIONS, ON_THE_ARM, SETS
from benchmarks.assembly.tables import failures, markdown, sections
from benchmarks.assembly.trials import DEFAULT_SEED, METHODS, Case, Trial, defects_of, run_cases
from robot_io.sim.scenes import scene_names
from skills.errors import SkillError


def parse(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--set", choices=SETS, help="default: tuning, or all with --arm")
    add("--jobs", help="names of scenes, with commas between; a * matches within the set")
    add("--starts", type=_count, help="with sound parts; default 100, or 20 on the arm")
    add("--defect-starts", type=_count, help="for each defect; default a fifth of the starts")
    add("--baseline-starts", type=_count, help="default 20 at most, or none on the arm")
    add("--teachings", type=_count, default=5)
    add("--seed", type=int, default=DEFAULT_SEED)
    add("--workers", type=_count, default=1)
    add("--results", type=Path, help="keep finished trials in this file, and resume from it")
    add("--json", action="store_true", help="print one JSON document")
    add("--smoke", action="store_true", help="a slice that takes seconds")
    cell = parser.add_mutually_exclusive_group().add_argument
    cell("--hand-in-wrench", action="store_true", help="teach without a wrist sensor")
    cell("--arm", action="store_true", help="on the emulated arm, in lock-step at 1 and 2 ms")
    asked = parser.parse_args(argv)
    if not (asked.teachings and asked.workers):
        parser.error("--teachings and --workers must be at least 1")
    if asked.smoke:
        asked.jobs = asked.jobs or "nist-usb"
        asked.starts = asked.teachings = 1
    if asked.starts is None:
        asked.starts = 20 if asked.arm else 100
    if asked.baseline_starts is None:
        asked.baseline_starts = 0 if asked.arm else min(asked.starts, 20)
    chosen = SETS[asked.set or ("all" if asked.arm else "tuning")]
    known = [job for job in chosen if job in ON_THE_ARM or not asked.arm]
    if asked.set != "held-out" and not asked.arm:
        known.append(HOSE)
    jobs = []
    for word in (asked.jobs or "*").split(","):
        among = known if "*" in word else scene_names()
        jobs += [job for job in among if fnmatch(job, word.strip())] or parser.error(
            f"no job matches {word!r}; the jobs are {', '.join(known)}"
        )
    asked.jobs = list(dict.fromkeys(jobs))
    return asked


def cases_for(asked: argparse.Namespace) -> Iterator[Case]:
    for job in asked.jobs:
        for method in METHODS if job in INSERTIONS else METHODS[:2]:
            sound = asked.starts if method == "ours" else asked.baseline_starts
            defective = (sound + 4) // 5
            if method == "ours" and asked.defect_starts is not None:
                defective = asked.defect_starts
            for defect, starts in {"": sound, **dict.fromkeys(defects_of(job), defective)}.items():
                for index in range(starts):
                    start, teaching = divmod(index, asked.teachings)
                    case = Case(job, teaching, start, asked.seed, defect, method)
                    for arm_ms in (1, 2) if asked.arm else (0,):
                        yield replace(case, hand_in_wrench=asked.hand_in_wrench, arm_ms=arm_ms)


def run_all(cases: list[Case], results: Results, workers: int) -> None:
    teachings: dict[Case, list[Case]] = {}
    for case in cases:
        if case not in results.trials:
            teachings.setdefault(case.lesson_key(), []).append(case)
    for number, trials in enumerate(_finished(list(teachings.values()), workers), start=1):
        results.add(trials)
        case = trials[0].case
        print(
            f"{number} of {len(teachings)}: {case.job}, teaching {case.teaching}, "
            f"{len(failures(trials))} wrong",
            file=sys.stderr,
        )


def _finished(teachings: list[list[Case]], workers: int) -> Iterator[list[Trial]]:
    if workers == 1:
        yield from map(run_cases, teachings)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))  # JAX cannot fork
    try:
        for future in as_completed([pool.submit(run_cases, cases) for cases in teachings]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _count(text: str) -> int:
    if int(text) < 0:
        raise argparse.ArgumentTypeError("must not be negative")
    return int(text)


def main(argv: list[str] | None = None) -> None:
    try:
        asked = parse(argv)
        cases, results = list(cases_for(asked)), Results(asked.results)
        run_all(cases, results, asked.workers)
    except (SkillError, OSError) as error:
        raise SystemExit(f"error: {error}") from None
    trials = [results.trials[case] for case in cases]
    figures = {
        "seed": asked.seed,
        "sections": {title: [*map(asdict, rows)] for title, rows in sections(trials).items()},
        "failures": [asdict(t) | {"replay": t.case.call()} for t in failures(trials)],
    }
    print(json.dumps(figures, indent=2) if asked.json else markdown(trials))


if __name__ == "__main__":
    main()
