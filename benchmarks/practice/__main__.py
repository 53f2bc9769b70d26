"""Teach each job three times, practise it, and try the result from fresh starts.

    python -m benchmarks.practice --results ~/practice.jsonl
    python -m benchmarks.practice --jobs drawer,nist-usb --methods time,random
    python -m benchmarks.practice --jobs peg

Everything is simulated, and each scene's geometry judges the fresh starts. The job `peg` is the
paper's table on the emulated arm. Delete a results file when the code has changed.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.assembly.cells import FloatingCell
from benchmarks.practice import experiments
from benchmarks.practice.peg_table import TAUGHT_DEGREES, peg_row
from benchmarks.practice.tables import markdown

# One job of each of the suite's kinds, and six of NIST's parts. Two of each six are held out.
JOBS = (
    *("pin-plain", "bush", "plug-snap", "corner-block", "lever-clamp", "key-turn"),
    *("nist-peg-round-8", "nist-peg-rect-8", "nist-peg-rect-16"),
    *("nist-gear-medium", "nist-usb", "nist-rj45"),
)
METHODS = ("taught", *experiments.METHODS, "memory")
_VERSION = 1
_FIXTURES = 2

Row = dict[str, Any]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--jobs", default=",".join(JOBS), help="names of scenes, with commas between")
    add("--methods", default=",".join(METHODS), help=f"among {', '.join(METHODS)}")
    add("--runs", type=int, default=60, help="the most trials of a practice")
    add("--starts", type=int, default=20, help="fresh starts for each job and method")
    add("--repeats", type=int, default=5, help="for each cell of the peg table")
    add("--seed", type=int, default=2026)
    add("--results", type=Path, help="keep finished rows in this file, and resume from it")
    add("--json", action="store_true", help="print one JSON document")
    add("--smoke", action="store_true", help="a slice that takes seconds")
    asked = parser.parse_args()
    if asked.smoke:
        asked.jobs, asked.methods, asked.runs, asked.starts = "drawer", "taught,time,random", 12, 1
    asked.jobs, asked.methods = asked.jobs.split(","), asked.methods.split(",")
    if unknown := set(asked.methods) - set(METHODS):
        parser.error(f"no method is named {', '.join(unknown)}")
    return asked


def keys(asked: argparse.Namespace) -> Iterator[Row]:
    common = {"version": _VERSION, "runs": asked.runs, "seed": asked.seed}
    for method in asked.methods:
        for job in asked.jobs:
            if job != "peg":
                yield common | {"job": job, "method": method, "starts": asked.starts}
    for degrees in TAUGHT_DEGREES if "peg" in asked.jobs else ():
        yield common | {"job": "peg", "taught_deg": degrees, "repeats": asked.repeats}


def main() -> None:
    asked = parse()
    stored = _read(asked.results)
    rows: list[Row] = []
    with closing(FloatingCell(False)) as cell:
        taught = cache(lambda scene: experiments.teach(cell, scene, asked.seed))

        def measure(key: Row) -> Row:
            scene, seed = key["job"], asked.seed
            if scene == "peg":
                return peg_row(key["taught_deg"], asked.runs, asked.repeats, seed)
            (job, teacher_s), method, reason = taught(scene), key["method"], ""
            if method == "memory":
                searches = any(step.primitive and step.primitive.search for step in job.steps)
                ends = experiments.remembering(cell, scene, job, _FIXTURES * searches, seed)
                return {"starts": [vars(start) | {"searched": did} for start, did in ends]}
            tuned = job
            if method != "taught":
                tuned, reason = experiments.practised(cell, scene, job, method, asked.runs, seed)
            row = {"teacher_s": teacher_s, "reason": reason, "better": tuned is not job}
            same = [r for r in rows if r["key"] == key | {"method": "taught"} and tuned is job]
            if same:
                return row | {"starts": same[0]["starts"]}
            starts = experiments.fresh_starts(cell, scene, tuned, asked.starts, seed)
            return row | {"starts": [vars(start) for start in starts]}

        for key in keys(asked):
            row = next((row for row in stored if row["key"] == key), None)
            if row is None:
                row = {"key": key} | measure(key)
                print(key["job"], key.get("method", ""), row.get("reason", ""), file=sys.stderr)
                if asked.results:
                    with asked.results.open("a", encoding="utf-8") as file:
                        file.write("\n" + json.dumps(row))  # afresh, in case the last was cut off
            rows.append(row)
    print(json.dumps(rows, indent=2) if asked.json else markdown(rows))


def _read(path: Path | None) -> list[Row]:
    rows = []
    for line in path.read_text("utf-8").split("\n") if path and path.exists() else ():
        if not '{"key"'.startswith(line[:6]):
            raise SystemExit(f"{path}: is not a results file of this benchmark")
        try:
            rows.append(json.loads(line))
        except ValueError:
            continue
    return rows


if __name__ == "__main__":
    main()
