"""The measures of a list of trials, as figures and as Markdown."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from benchmarks.assembly.cases import FAR_M, METHODS
from benchmarks.assembly.suite import HELD_OUT, INSERTIONS, UNSEEN
from benchmarks.assembly.trials import Trial

PEAK_RATIO = 1.25
_RIVALS = {"replay": "Replay: done", "no-assembly": "Without assembly", "spiral": "Spiral"}
_MOST_FAILURES_PER_JOB = 3
_REASON_LENGTH = 110


@dataclass(frozen=True, kw_only=True)
class Measures:
    """Times are medians over the sound runs that were done and reported; None if there is none."""

    starts: int
    done_and_reported: int
    falsely_reported: int
    defective_starts: int
    defective_falsely_reported: int
    duration_s: float | None
    teacher_s: float | None
    insertion_result_s: float | None
    peak_force_n: float | None
    teacher_peak_n: float | None
    moved: int  # sound starts for which there was a job to run
    gentle: int  # of those, with a peak of at most `PEAK_RATIO` times the teacher's


@dataclass(frozen=True)
class Row:
    job: str
    by_method: dict[str, Measures]


def measure(trials: Sequence[Trial]) -> Measures:
    sound = [trial for trial in trials if not trial.case.defect]
    defective = [trial for trial in trials if trial.case.defect]
    good = [trial for trial in sound if trial.reported and trial.done]
    moved = [trial for trial in sound if trial.duration_s]
    return Measures(
        starts=len(sound),
        done_and_reported=len(good),
        falsely_reported=sum(trial.reported and not trial.done for trial in sound),
        defective_starts=len(defective),
        defective_falsely_reported=sum(trial.reported and not trial.done for trial in defective),
        duration_s=_median(trial.duration_s for trial in good),
        teacher_s=_median(trial.teacher_s for trial in good or sound),
        insertion_result_s=_median(t.result_s for t in good if t.case.job in INSERTIONS),
        peak_force_n=_median(trial.peak_force_n for trial in moved),
        teacher_peak_n=_median(trial.teacher_peak_n for trial in sound),
        moved=len(moved),
        gentle=sum(trial.peak_force_n <= PEAK_RATIO * trial.teacher_peak_n for trial in moved),
    )


def sections(trials: Sequence[Trial]) -> dict[str, list[Row]]:
    """By set and cell: a row for each job, and one for all of them."""
    groups: dict[str, list[Trial]] = {}
    for trial in sorted(trials, key=lambda trial: (trial.case.arm_ms, trial.case.job in HELD_OUT)):
        title = "Held-out jobs" if trial.case.job in HELD_OUT else "Tuning jobs"
        if trial.case.job in UNSEEN:
            title = "Unseen jobs"
        if trial.case.arm_ms:
            title += f", on the emulated arm at {trial.case.arm_ms} ms"
        if trial.case.cell != "ideal":
            title += f", in the {trial.case.cell} cell"
        if trial.case.far:
            title += f", with the hole up to {FAR_M * 1000:g} mm aside and that stated"
        groups.setdefault(title, []).append(trial)
    return {
        title: [
            *(
                row_of(job, [trial for trial in group if trial.case.job == job])
                for job in dict.fromkeys(trial.case.job for trial in group)
            ),
            row_of("All", group),
        ]
        for title, group in groups.items()
    }


def failures(trials: Sequence[Trial]) -> list[Trial]:
    """Ours only, with the false successes first."""
    wrong = (
        trial
        for trial in trials
        if trial.case.method == "ours"
        and (trial.reported != trial.done or not (trial.done or trial.case.defect))
    )
    return sorted(wrong, key=lambda trial: not trial.reported)


def times_to_failure(trials: Sequence[Trial]) -> dict[str, dict[str, float]]:
    """For one try at an insertion, by defect."""
    times_s: dict[str, list[float]] = {}
    for trial in trials:
        case = trial.case
        if case.method == "ours" and case.defect and case.job in INSERTIONS and trial.failure_s:
            times_s.setdefault(case.defect, []).append(trial.failure_s)
    return {
        defect: {"runs": len(own), "median_s": median(own), "longest_s": max(own)}
        for defect, own in sorted(times_s.items())
    }


def kind_of_failure(trial: Trial) -> str:
    """Its reason without the figures, so that like failures can be counted."""
    if trial.reported:
        return f"reported, but not done{trial.case.defect and f' ({trial.case.defect})'}"
    reason = re.sub(r"-?\d+(\.\d+)?", "N", trial.reason.splitlines()[0])[:_REASON_LENGTH]
    return f"done, but {reason}" if trial.done else reason


def markdown(trials: Sequence[Trial]) -> str:
    lines = []
    rivals = [method for method in METHODS[1:] if any(t.case.method == method for t in trials)]
    for title, rows in sections(trials).items():
        lines += [
            f"## {title}\n",
            "| Job | Done and reported | Falsely reported | Defects passed | Time [s] (teacher) "
            f"| Insertion to result [s] | Peak [N] (teacher) | Within {PEAK_RATIO} times "
            "|" + "".join(f" {_RIVALS[method]} |" for method in rivals),
            "|---|" + "---:|" * (7 + len(rivals)),
            *(_line(row, rivals) for row in rows),
            "",
        ]
    if times := times_to_failure(trials):
        lines += [
            "## Time to a failure, for one try at an insertion\n",
            "| Defect | Runs | Median [s] | Longest [s] |\n|---|---:|---:|---:|",
            *(
                f"| {defect} | {own['runs']} | {own['median_s']:.1f} | {own['longest_s']:.1f} |"
                for defect, own in times.items()
            ),
            "",
        ]
    if wrong := failures(trials):
        lines.append("## Failures\n\nAfter `from benchmarks.assembly.trials import replay`:\n")
    for job in dict.fromkeys(trial.case.job for trial in wrong):
        own = [trial for trial in wrong if trial.case.job == job]
        reasons = Counter(map(kind_of_failure, own)).most_common()
        lines += [f"- {job}, {count} times: {reason}" for reason, count in reasons]
        lines += [
            f"  - `{trial.case.call()}`: {'**falsely** ' if trial.reported else ''}{trial.reason}"
            + (f" (in truth {trial.truth})" if trial.truth else "")
            for trial in own[:_MOST_FAILURES_PER_JOB]
        ]
        if len(own) > _MOST_FAILURES_PER_JOB:
            lines.append(f"  - {len(own) - _MOST_FAILURES_PER_JOB} more of {job}; --json lists all")
    return "\n".join(lines)


def row_of(job: str, trials: Sequence[Trial]) -> Row:
    split = {method: [t for t in trials if t.case.method == method] for method in METHODS}
    return Row(job, {method: measure(own) for method, own in split.items() if own})


def _line(row: Row, rivals: Sequence[str]) -> str:
    ours = row.by_method.get("ours") or measure(())
    cells = (
        row.job,
        _share(ours.done_and_reported, ours.starts),
        str(ours.falsely_reported) if ours.starts else "",
        _share(ours.defective_falsely_reported, ours.defective_starts),
        f"{_number(ours.duration_s, 1)} ({_number(ours.teacher_s, 1)})",
        _number(ours.insertion_result_s, 1),
        f"{_number(ours.peak_force_n, 0)} ({_number(ours.teacher_peak_n, 0)})",
        _share(ours.gentle, ours.moved),
        *(_baseline(row.by_method.get(method), method != "replay") for method in rivals),
    )
    return f"| {' | '.join(cells)} |"


def _baseline(found: Measures | None, reports: bool) -> str:
    if found is None:
        return ""
    words = [_share(found.done_and_reported, found.starts)]
    if found.duration_s is not None:
        words[0] += f" in {found.duration_s:.1f} s"
    if reports and found.falsely_reported:
        words.append(f"{found.falsely_reported} false")
    if found.defective_starts:
        words.append(f"{_share(found.defective_falsely_reported, found.defective_starts)} defects")
    return ", ".join(words)


def _share(count: int, total: int) -> str:
    return f"{count} of {total}" if total else ""


def _number(value: float | None, digits: int) -> str:
    return "–" if value is None else f"{value:.{digits}f}"


def _median(values: Iterable[float]) -> float | None:
    listed = list(values)
    return median(listed) if listed else None
