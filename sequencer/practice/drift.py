"""Whether a skill's latest runs differ from its first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from sequencer.practice.evidence import Ending, chance_of_more_failures, failures

FIRST_RUNS, LATEST_RUNS = 50, 20
_LEAST_RUNS = 10
_SIGNIFICANCE = 0.005  # it is asked after every run, so chance gets many tries
_LEAST_SHIFT = 1.1


@dataclass(frozen=True, kw_only=True)
class Drift:
    measure: str
    before: float
    now: float
    description: str


def drifts(first: Sequence[Ending], latest: Sequence[Ending]) -> Iterator[Drift]:
    """The two must have no run in common."""
    from scipy.stats import mannwhitneyu  # slow to import

    if min(len(first), len(latest)) < _LEAST_RUNS:
        return
    if chance_of_more_failures(latest, first) <= 4.0 * _SIGNIFICANCE:
        before, now = (1.0 - failures(runs) / len(runs) for runs in (first, latest))
        words = f"the rate of success fell from {before:.0%} to {now:.0%}"
        yield Drift(measure="success", before=before, now=now, description=words)
    for measure, name, unit in (("duration_s", "time", "s"), ("peak_force_n", "peak force", "N")):
        old, new = ([getattr(r, measure) for r in runs if r.succeeded] for runs in (first, latest))
        if not (old and new):
            continue
        before, now = median(old), median(new)
        # Less force can be trouble too: a worn latch, or a part that is missing its seal.
        shifted = now > _LEAST_SHIFT * before or (unit == "N" and before > _LEAST_SHIFT * now)
        if shifted and mannwhitneyu(old, new).pvalue <= _SIGNIFICANCE:
            way = "rose" if now > before else "fell"
            words = f"the median {name} {way} from {before:.3g} to {now:.3g} {unit}"
            yield Drift(measure=measure, before=before, now=now, description=words)
