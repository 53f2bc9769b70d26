"""Run seeded random jobs in physics. Exits with 1 if the arm did anything that was not asked."""

import argparse
import json
import sys
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from benchmarks.random_jobs.trials import FAMILIES, Trial, run_trial

_MOST_SHOWN = 20


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.random_jobs", description=__doc__)
    parser.add_argument("--jobs", type=int, default=5000, help="how many (default: 5000)")
    parser.add_argument("--family", choices=FAMILIES, default="motion")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--smoke", action="store_true", help="only ten jobs")
    parser.add_argument(
        "--log",
        type=Path,
        help="append each trial to this file, and skip the seeds that it holds. Use a new file "
        "for each family, and after any change to the code",
    )
    parser.add_argument("--show", type=int, metavar="SEED", help="print one case, and run only it")
    asked = parser.parse_args()
    seeds = range(asked.first_seed, asked.first_seed + (10 if asked.smoke else asked.jobs))
    if asked.show is not None:
        seeds = range(asked.show, asked.show + 1)
        print(json.dumps(vars(FAMILIES[asked.family][0](asked.show)), default=repr))
    known = _logged(asked.log)
    with ExitStack() as stack:
        log = asked.log and stack.enter_context(asked.log.open("a", buffering=1))
        for seed in seeds:
            if seed not in known:
                known[seed] = run_trial(seed, asked.family)
                if log:
                    log.write(f"\n{json.dumps(asdict(known[seed]))}")
    return _report([known[seed] for seed in seeds])


def _logged(path: Path | None) -> dict[int, Trial]:
    trials = {}
    for line in path.read_text().splitlines() if path and path.exists() else ():
        if line.endswith("}"):  # the last line of an interrupted run may be cut short
            trial = Trial(**json.loads(line))
            trials[trial.seed] = trial
    return trials


def _report(trials: list[Trial]) -> int:
    wrong = [trial for trial in trials if trial.violation]
    for trial in wrong[:_MOST_SHOWN]:
        print(f"seed {trial.seed}: {trial.violation}")
    print(
        f"{len(trials)} jobs, {sum(trial.attempts for trial in trials)} attempts, "
        f"{sum(trial.duration_s for trial in trials):.0f} s of simulated motion"
    )
    print(f"Outcomes: {_counted([trial.outcome for trial in trials])}")
    print(f"Jobs with a violation: {len(wrong)} ({_counted([t.kind for t in wrong]) or 'none'})")
    return int(bool(wrong))


def _counted(words: list[str]) -> str:
    return ", ".join(f"{count} {word}" for word, count in Counter(words).most_common())


if __name__ == "__main__":
    sys.exit(main())
