"""The paper's peg table for three methods, and seeded trials of the default one, in simulation."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.peg.experiments import Experiments, Figures, Size
from benchmarks.peg.tables import markdown
from benchmarks.peg.trials import Result, Trial, attempt

FULL = Size()
QUICK = Size(repeats=1, search=False, lessons=3, trials=60, side_trials=12)
SMOKE = Size(taught=(20,), tried=(20,), repeats=1, search=False, lessons=1, trials=2, side_trials=1)


def measure(experiments: Experiments, size: Size) -> Figures:
    grids = {
        "default": experiments.default_grid(),
        "paper": experiments.paper_grid(),
        "dmp": experiments.dmp_grid("dmp"),
    }
    cells_passed = {method: grid["cells_passed"] for method, grid in grids.items()}
    grids["dmp_told"] = experiments.dmp_grid("dmp_told")
    trials, blocked = experiments.trials(), experiments.blocked()
    return {
        "cells_passed": cells_passed,
        "false_successes": sum(s["false_successes"] for s in (grids["default"], trials, blocked)),
        "taught_deg": size.taught,
        "tried_deg": size.tried,
        "repeats": size.repeats,
        "grids": grids,
        "trials": trials,
        "blocked": blocked,
        "variants": experiments.variants(),
        "learned": experiments.learned_by_angle(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peg", description=__doc__)
    sizes = parser.add_mutually_exclusive_group()
    sizes.add_argument("--quick", action="store_true", help="one repeat per cell, and no search")
    sizes.add_argument("--smoke", action="store_true", help="a few runs, to see that it works")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="save the plots there")
    parser.add_argument("--seed", type=int, default=1, choices=range(4000), metavar="0..3999")
    parser.add_argument("--jobs", type=int, default=min(os.cpu_count() or 1, 8), help="processes")
    options = parser.parse_args()
    size = SMOKE if options.smoke else QUICK if options.quick else FULL

    with ProcessPoolExecutor(max(options.jobs, 1), mp_context=get_context("spawn")) as pool:

        def run(name: str, trials: Sequence[Trial]) -> list[Result]:
            results = list(pool.map(attempt, trials))
            seated = sum(result.seated for result in results)
            print(f"{name}: {seated} of {len(results)} seated", file=sys.stderr, flush=True)
            return results

        experiments = Experiments(size, options.seed, run)
        figures = measure(experiments, size)
    print(json.dumps(figures, indent=2) if options.json else markdown(figures))
    if options.plots:
        from benchmarks.peg.plots import save_plots

        save_plots(options.plots, figures, experiments)


if __name__ == "__main__":
    main()
