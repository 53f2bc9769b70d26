"""Teach each assembly job three times, learn it with default settings, and run it from new starts.

    python -m benchmarks.assembly --set all --workers 2 --results ~/assembly.jsonl
    python -m benchmarks.assembly --cell rough --jobs pin-plain,nist-usb --teachings 2 --runs 3

Everything is simulated, and each scene's geometry says whether its job is done. The fixture is up
to 3 mm off on every axis and 2° askew. Even teachings are on one fixture and odd ones on displaced
ones. Counts of starts are per job, and are shared among its teachings. The rough cell is drawn anew
for each teaching and each run. Replay plays the first demonstration back, from the same starts.
A folder named by CSKILL_TAKES keeps the demonstrations for the next time.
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

from benchmarks.assembly.cases import CELLS, DEFAULT_SEED, Case, defects_of
from benchmarks.assembly.results import Results
from benchmarks.assembly.suite import HOSE, IN_A_PLATE, INSERTIONS, ON_THE_ARM, SETS
from benchmarks.assembly.tables import failures, markdown, sections, times_to_failure
from benchmarks.assembly.trials import Trial, run_cases
from robot_io.sim.hand import Manner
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
    add("--runs", type=_count, help="starts for each teaching, in place of --starts")
    add("--cell", choices=CELLS, default="ideal")
    add(
        "--teacher",
        choices=[manner.value for manner in Manner],
        default="",
        help="default: steady, or a novice and a wild one by turns in the rough cell",
    )
    add("--replay-starts", type=_count, help="default: as many as the starts")
    add("--defect-starts", type=_count, help="for each defect; default a fifth of the starts")
    add(
        "--baseline-starts",
        type=_count,
        default=0,
        help="of the spiral, and without assembly; default none",
    )
    add(
        "--far-starts",
        type=_count,
        default=0,
        help="of pins and pegs whose hole is up to 15 mm off",
    )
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
        asked.baseline_starts = int(not asked.arm and asked.cell == "ideal")
    if asked.arm and (
        asked.cell != "ideal" or asked.teacher or asked.replay_starts or asked.baseline_starts
    ):
        parser.error("the emulated arm has no rough cell, no other teacher and no baselines")
    if asked.baseline_starts and asked.cell != "ideal":
        parser.error("the spiral is set up for the ideal cell's TCP")
    if asked.runs is not None:
        asked.starts = asked.runs * asked.teachings
    if asked.starts is None:
        asked.starts = 20 if asked.arm else 100
    if asked.replay_starts is None:
        asked.replay_starts = 0 if asked.arm else asked.starts
    chosen = SETS[asked.set or ("all" if asked.arm else "tuning")]
    known = [job for job in chosen if job in ON_THE_ARM or not asked.arm]
    if asked.set not in ("held-out", "unseen") and not asked.arm and asked.cell == "ideal":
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
        for kind, starts in _kinds(asked, job):
            for index in range(starts):
                start, teaching = divmod(index, asked.teachings)
                for arm_ms in (1, 2) if asked.arm else (0,):
                    yield replace(kind, teaching=teaching, start=start, arm_ms=arm_ms)


def _kinds(asked: argparse.Namespace, job: str) -> Iterator[tuple[Case, int]]:
    """Each kind of trial of a job, and how many starts it gets."""
    plain = Case(job, 0, 0, asked.seed, cell=asked.cell, teacher=asked.teacher)
    plain = replace(plain, hand_in_wrench=asked.hand_in_wrench)
    for method, sound in (
        ("ours", asked.starts),
        ("no-assembly", asked.baseline_starts),
        ("spiral", asked.baseline_starts if job in INSERTIONS else 0),
    ):
        yield replace(plain, method=method), sound
        defective = (sound + 4) // 5
        if method == "ours" and asked.defect_starts is not None:
            defective = asked.defect_starts
        for defect in defects_of(job):
            yield replace(plain, method=method, defect=defect), defective
    yield replace(plain, method="replay"), asked.replay_starts
    yield replace(plain, far=True), asked.far_starts if job in IN_A_PLATE else 0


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
        "times_to_failure": times_to_failure(trials),
        "failures": [asdict(t) | {"replay": t.case.call()} for t in failures(trials)],
    }
    print(json.dumps(figures, indent=2) if asked.json else markdown(trials))


if __name__ == "__main__":
    main()
