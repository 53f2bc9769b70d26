"""Cut seeded jobs whose steps are known, beside `ruptures`, and time longer and longer ones.

python -m benchmarks.segmentation [--json] [--smoke] [--seed N]
    python -m benchmarks.segmentation --plot RECORDINGS_FOLDER OUTPUT.png
"""

import argparse
import json
from pathlib import Path
from typing import Any

from benchmarks.segmentation.cuts import compare, made_up_jobs, simulated_jobs
from benchmarks.segmentation.plot import draw
from benchmarks.segmentation.scaling import scaling


def tables(figures: dict[str, Any]) -> str:
    lines = [
        "| Method | Right number of steps | True cuts found | Found cuts true "
        "| Hose: right number | Hose: cut found | Valley: one step |",
        "|---|---:|---:|---:|---:|---:|---:|",
    ]
    for title, by_set in figures["cuts"].items():
        hose, valley = by_set["hose"], by_set["valley"]
        shares = [*by_set["made_up"].values(), hose["right_count"], hose["true_cuts_found"]]
        cells = " | ".join(f"{share:.1%}" for share in [*shares, valley["right_count"]])
        lines.append(f"| {title} | {cells} |")
    lines += [
        "",
        "| Growth | Recorded [s] | Steps | Time [s] | Memory [MB] | Length × | Time × | Memory × |",
        "|---|---:|---:|---:|---:|---:|---:|---:|",
    ]
    for title, rows in figures["scaling"].items():
        for before, row in zip([None, *rows], rows, strict=False):
            keys = ("recorded_s", "time_s", "memory_mb")
            ratios = " | ".join(f"{row[key] / before[key]:.1f}" if before else "" for key in keys)
            lines.append(
                f"| {title} | {row['recorded_s']:.0f} | {row['steps']} | {row['time_s']:.3f} "
                f"| {row['memory_mb']:.1f} | {ratios} |"
            )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--smoke", action="store_true", help="a slice that takes seconds")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--plot", nargs=2, type=Path, help="only plot the real recordings' cuts")
    arguments = parser.parse_args()
    if arguments.plot:
        draw(arguments.plot[0]).savefig(arguments.plot[1], dpi=90)
        return
    seed, smoke = arguments.seed, arguments.smoke
    sets = {
        "made_up": made_up_jobs(seed, 3 if smoke else 200),
        "hose": simulated_jobs("hose", seed, 1 if smoke else 25),
        "valley": simulated_jobs("valley", seed, 1 if smoke else 25),
    }
    figures = {
        "seed": seed,
        "jobs": {name: len(jobs) for name, jobs in sets.items()},
        "cuts": compare(sets),
        "scaling": scaling(seed, (1, 2), 1) if smoke else scaling(seed, (1, 10, 100), 3),
    }
    print(json.dumps(figures, indent=2) if arguments.json else tables(figures))


if __name__ == "__main__":
    main()
