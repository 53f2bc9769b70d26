"""Whether a candidate has beaten the original, on trials that played no part in choosing it."""

import math
from collections.abc import Sequence
from statistics import fmean, median, variance
from typing import Protocol

from scipy import special

from sequencer.practice.values import Aim, Measures, PracticeSettings, Trial

SIGNIFICANCE = 0.05
LEAST_GAIN = 0.05
FORCE_NOISE = 1.03  # two equal skills' mean peaks differ by about this much
_HIGHEST_FORCE_NOISE = 1.1
_MOST_SLOWDOWN = 2.0


class Ending(Protocol):
    @property
    def succeeded(self) -> bool: ...
    @property
    def duration_s(self) -> float: ...
    @property
    def peak_force_n(self) -> float: ...


def measure(runs: Sequence[Ending]) -> Measures:
    good = [run for run in runs if run.succeeded]
    if not good:
        return Measures(runs=len(runs))
    times_s, peaks_n = [run.duration_s for run in good], [run.peak_force_n for run in good]
    return Measures(
        runs=len(runs),
        successes=len(good),
        # The one-sided Clopper-Pearson bound.
        least_success_rate=float(special.betaincinv(len(good), len(runs) - len(good) + 1, 0.05)),
        median_duration_s=median(times_s),
        longest_duration_s=max(times_s),
        median_peak_force_n=median(peaks_n),
        highest_peak_force_n=max(peaks_n),
    )


def failures(runs: Sequence[Ending]) -> int:
    return sum(not run.succeeded for run in runs)


def log_times(runs: Sequence[Ending]) -> list[float]:
    return [math.log(max(run.duration_s, 0.01)) for run in runs if run.succeeded]


def log_peaks(runs: Sequence[Ending]) -> list[float]:
    """Under 1 N, a peak is the sensor's noise."""
    return [math.log(max(run.peak_force_n, 1.0)) for run in runs if run.succeeded]


def chance_of_lower(low: Sequence[float], high: Sequence[float]) -> float:
    """The p-value of Welch's one-sided test that `low` has the lower mean."""
    if min(len(low), len(high)) < 2:
        return 1.0
    a, b = (variance(each) / len(each) + 1e-12 for each in (low, high))
    freedom = (a + b) ** 2 / (a * a / (len(low) - 1) + b * b / (len(high) - 1))
    return float(special.stdtr(freedom, (fmean(low) - fmean(high)) / math.sqrt(a + b)))


def judge(
    original: Sequence[Trial], candidate: Sequence[Trial], settings: PracticeSettings
) -> tuple[bool, str]:
    """Whether the candidate wins, and why."""
    old, new = measure(original), measure(candidate)
    if not new.successes or new.successes * old.runs < old.successes * new.runs:
        return False, (
            f"the candidate was less reliable: it succeeded in {new.successes} of {new.runs} "
            f"trials, and the original in {old.successes} of {old.runs}"
        )
    times, peaks = ((logs(candidate), logs(original)) for logs in (log_times, log_peaks))
    time_ratio, force_ratio = (math.exp(fmean(a) - fmean(b)) for a, b in (times, peaks))
    figures = f"{time_ratio:.0%} of the original's time, at {force_ratio:.0%} of its peak force"
    harder = force_ratio > FORCE_NOISE or (
        new.highest_peak_force_n > _HIGHEST_FORCE_NOISE * max(old.highest_peak_force_n, 1.0)
    )
    if harder and (settings.max_force_n is None or settings.aim is Aim.FORCE):
        return False, (
            f"the candidate pushed harder: it took {figures}, and its highest peak was "
            f"{new.highest_peak_force_n:.3g} N against {old.highest_peak_force_n:.3g} N"
        )
    if time_ratio > _MOST_SLOWDOWN:
        return False, f"the candidate was too slow: it took {figures}"
    ratio, logs = (time_ratio, times) if settings.aim is Aim.TIME else (force_ratio, peaks)
    if ratio <= 1.0 - LEAST_GAIN and chance_of_lower(*logs) <= SIGNIFICANCE:
        return True, f"the candidate took {figures}"
    # Fewer failures are a gain too, if nothing else got worse.
    if ratio <= 1.0 + LEAST_GAIN and chance_of_more_failures(original, candidate) <= SIGNIFICANCE:
        return True, f"the candidate failed less often, and took {figures}"
    return False, f"the candidate was not clearly better: it took {figures}"


def chance_of_more_failures(these: Sequence[Ending], others: Sequence[Ending]) -> float:
    """The p-value of Fisher's one-sided exact test that `these` fail more often."""
    failed, total = failures(these) + failures(others), len(these) + len(others)
    ways = sum(
        math.comb(len(these), count) * math.comb(len(others), failed - count)
        for count in range(failures(these), failed + 1)
    )
    return ways / math.comb(total, failed)
