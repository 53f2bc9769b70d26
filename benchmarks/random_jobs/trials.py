"""One seed, from its job to the oracle's word on it."""

from dataclasses import dataclass

from benchmarks.random_jobs.cases import make_case
from benchmarks.random_jobs.contact_cases import make_contact_case
from benchmarks.random_jobs.contact_oracle import contact_violation
from benchmarks.random_jobs.oracle import violation
from benchmarks.random_jobs.world import run_case
from skills.errors import InvalidInputError

FAMILIES = {"motion": (make_case, violation), "contact": (make_contact_case, contact_violation)}


@dataclass(frozen=True)
class Trial:
    seed: int
    outcome: str
    attempts: int = 0
    duration_s: float = 0.0
    kind: str = ""  # of the violation, if there was one
    violation: str = ""


def run_trial(seed: int, family: str = "motion") -> Trial:
    """A job whose targets lie outside its workspace is refused, so it is run without that."""
    make, judge = FAMILIES[family]
    case = make(seed)
    try:
        result, truth = run_case(case)
    except InvalidInputError as error:
        if "workspace" not in error.problem:
            return Trial(seed, "refused", kind="refusal", violation=str(error))
        del case.job["limits"]
        result, truth = run_case(case)
    found = judge(case, result, truth)
    kind, words = (found.kind, str(found)) if found else ("", "")
    return Trial(seed, result.outcome.value, len(result.attempts), result.duration_s, kind, words)
