"""Teach robosuite's nut assemblies and door on its Panda, and run them beside a replay.

    make robosuite-venv
    .venv/robosuite/bin/python -m benchmarks.robosuite --tasks nut-square,door --teachings 2

robosuite needs an older MuJoCo, and so an environment of its own. Its own checks judge every run.
"""

import argparse
import json
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from importlib.util import find_spec

from benchmarks.assembly.cases import DEFAULT_SEED, Case
from benchmarks.assembly.tables import Row, failures, kind_of_failure, row_of
from benchmarks.assembly.trials import Trial
from benchmarks.robosuite.tasks import TASKS
from benchmarks.robosuite.trials import trials
from robot_io.sim.hand import Manner


def parse(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--tasks", default=",".join(TASKS), help="with commas between; default %(default)s")
    add("--teachings", type=int, default=5)
    add("--runs", type=int, default=4, help="for each teaching")
    add("--replays", type=int, help="for each teaching; default as many as the runs")
    add("--teacher", choices=[Manner.STEADY.value, Manner.NOVICE.value], default="")
    add("--seed", type=int, default=DEFAULT_SEED)
    add("--json", action="store_true", help="print one JSON document")
    add("--smoke", action="store_true", help="one run of one task")
    asked = parser.parse_args(argv)
    if asked.smoke:
        asked.tasks, asked.teachings, asked.runs = "nut-square", 1, 1
    if asked.replays is None:
        asked.replays = asked.runs
    asked.tasks = [task.strip() for task in asked.tasks.split(",")]
    if unknown := [task for task in asked.tasks if task not in TASKS]:
        parser.error(f"{unknown[0]!r} is no task; choose from {', '.join(TASKS)}")
    if min(asked.teachings, asked.runs) < 1 or asked.replays < 0:
        parser.error("--teachings and --runs must be at least 1, and --replays at least 0")
    return asked


def markdown(rows: Sequence[Row], wrong: Sequence[Trial]) -> str:
    lines = [
        "| Task | Done and reported | Falsely reported | Time [s] (teacher) | Replay: done |",
        "|---|---:|---:|---:|---:|",
    ]
    for row in rows:
        ours, replay = row.by_method["ours"], row.by_method.get("replay")
        time_s = "–" if ours.duration_s is None else f"{ours.duration_s:.1f}"
        replayed = f"{replay.done_and_reported} of {replay.starts}" if replay else ""
        lines.append(
            f"| {row.job} | {ours.done_and_reported} of {ours.starts} | {ours.falsely_reported} "
            f"| {time_s} ({ours.teacher_s:.1f}) | {replayed} |"
        )
    reasons = Counter((trial.case.job, kind_of_failure(trial)) for trial in wrong)
    lines += ["", *(f"- {task}, {n} times: {why}" for (task, why), n in sorted(reasons.items()))]
    return "\n".join(lines)


def main(argv: list[str] | None = None) -> None:
    asked = parse(argv)
    if find_spec("robosuite") is None:
        raise SystemExit("error: robosuite is not installed here; see --help")
    done: list[Trial] = []
    for task in asked.tasks:
        for teaching in range(asked.teachings):
            case = Case(task, teaching, 0, asked.seed, teacher=asked.teacher)
            done += trials(case, asked.runs, asked.replays)
            print(f"{task}, teaching {teaching}", file=sys.stderr)
    rows = [row_of(task, [t for t in done if t.case.job == task]) for task in asked.tasks]
    rows.append(row_of("All", done))
    wrong = failures(done)
    figures = {"seed": asked.seed, "rows": [*map(asdict, rows)], "failures": [*map(asdict, wrong)]}
    print(json.dumps(figures, indent=2) if asked.json else markdown(rows, wrong))


if __name__ == "__main__":
    main()
