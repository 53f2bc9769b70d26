"""The benchmark's rows as Markdown."""

from collections.abc import Iterator, Sequence
from statistics import geometric_mean, median
from typing import Any

from benchmarks.assembly.suite import HELD_OUT
from benchmarks.practice.experiments import METHODS

Row = dict[str, Any]


def markdown(rows: Sequence[Row]) -> str:
    jobs: dict[str, dict[str, Row]] = {}
    for row in rows:
        if "method" in row["key"]:
            jobs.setdefault(row["key"]["job"], {})[row["key"]["method"]] = row
    lines = []
    for title, held in (("Tuning jobs", False), ("Held-out jobs", True)):
        if chosen := {job: by for job, by in jobs.items() if (job in HELD_OUT) == held}:
            lines += [f"## {title}\n", *_section(chosen), ""]
    if pegs := [row for row in rows if "taught_deg" in row["key"]]:
        lines += ["## The peg table on the emulated arm\n", *_pegs(pegs)]
    return "\n".join(lines)


def _section(jobs: dict[str, dict[str, Row]]) -> Iterator[str]:
    yield "| Job | Teacher [s] | Taught | For time | Random search | For force | Searched |"
    yield "|---|" + "---:|" * 6
    for job, by in jobs.items():
        teacher = f"{by['taught']['teacher_s']:.1f}" if "taught" in by else ""
        cells = [_figures(by[m]) if m in by else "" for m in ("taught", *METHODS)]
        starts = by.get("memory", {}).get("starts")
        searched = f"{sum(s['searched'] for s in starts)} of {len(starts)}" if starts else ""
        yield f"| {' | '.join((job, teacher, *cells, searched))} |"
    shares = []
    for method in METHODS:
        pairs = [(by[method], by["taught"]) for by in jobs.values() if {method, "taught"} <= {*by}]
        time, force = (
            geometric_mean([_median(new, name) / _median(old, name) for new, old in pairs] or [1])
            for name in ("result_s", "peak_force_n")
        )
        shares.append(f"{time:.0%}, {force:.0%}" if pairs else "")
    yield f"| Geometric mean, of taught | | | {' | '.join(shares)} | |"


def _figures(row: Row) -> str:
    if row["key"]["method"] != "taught" and not row["better"]:
        return "nothing better"
    words = f"{_median(row, 'result_s'):.1f} s, {_median(row, 'peak_force_n'):.0f} N"
    starts = row["starts"]
    if failed := sum(not (start["reported"] and start["done"]) for start in starts):
        false = sum(start["reported"] and not start["done"] for start in starts)
        words += f", **{failed} of {len(starts)} failed, {false} falsely**"
    return words


def _median(row: Row, name: str) -> float:
    return float(median(start[name] for start in row["starts"]))


def _pegs(rows: Sequence[Row]) -> Iterator[str]:
    yield "| Taught at [°] | | Cells passed | False successes | Time [s] | Peak [N] |"
    yield "|---:|---|---:|---:|---:|---:|"
    for row in rows:
        for when in ("before", "after"):
            passed = sum(all(s["reported"] and s["done"] for s in cell) for cell in row[when])
            every = {"starts": [start for cell in row[when] for start in cell]}
            false = sum(s["reported"] and not s["done"] for s in every["starts"])
            yield (
                f"| {row['key']['taught_deg']} | {when} | {passed} of {len(row[when])} | {false} "
                f"| {_median(every, 'result_s'):.1f} | {_median(every, 'peak_force_n'):.0f} |"
            )
