"""A slice of `python -m benchmarks.random_jobs`, and proof that its oracle can object."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

import benchmarks.random_jobs
from benchmarks.random_jobs.cases import make_case
from benchmarks.random_jobs.contact_cases import make_contact_case
from benchmarks.random_jobs.contact_oracle import contact_violation
from benchmarks.random_jobs.oracle import violation
from benchmarks.random_jobs.trials import run_trial
from benchmarks.random_jobs.world import run_case
from skills.program import Outcome

# Each of these once showed a fault.
TELLING_SEEDS = (40, 138, 345, 559, 595, 896, 1677, 2165, 3000, 3059, 4193, 4366, 4422, 4838)
TELLING_CONTACT_SEEDS = (11667, 12228, 13201)
MOVE = {"frame": "base", "by_m": [0.02, 0.0, 0.0], "by_rad": [0.0, 0.0, 0.3]}


@pytest.mark.parametrize("seeds", [range(1000, 1100), range(1100, 1200), TELLING_SEEDS])
def test_the_arm_moves_only_as_asked(seeds):
    trials = [run_trial(seed) for seed in seeds]
    assert [(trial.seed, trial.violation) for trial in trials if trial.violation] == []


def test_contact_jobs_keep_their_bounds_and_their_word():
    trials = [run_trial(seed, "contact") for seed in (*range(40), *TELLING_CONTACT_SEEDS)]
    assert [(trial.seed, trial.violation) for trial in trials if trial.violation] == []


def test_the_contact_oracle_objects_to_a_landing_on_a_wall_that_lay_elsewhere():
    cases = (replace(make_contact_case(seed), stop_s=99.0) for seed in range(40))
    case = next(c for c in cases if c.wall_normal is not None and "faces" in str(c.job))
    ran = run_case(case)
    assert contact_violation(case, *ran) is None
    further = replace(case, wall_gap_m=case.wall_gap_m + 0.002)
    assert contact_violation(further, *ran).kind == "false success"


def case_of(move):
    job = {"steps": [{"name": "only", "move": move}]}
    plain = {"wall_normal": None, "weight_n": 0.0, "pauses_s": [], "overrides": []}
    return replace(make_case(0), job=job, stop_s=99.0, **plain)


@pytest.mark.parametrize(
    ("done", "kind"),
    [
        ({"by_m": [0.026, 0.0, 0.0]}, "path"),
        ({"by_m": [0.018, 0.0, 0.0]}, "false success"),
        ({"by_rad": [0.0, 0.0, -0.3]}, "turn"),
        ({"speed_rad_per_s": 1.0}, "turning speed"),
    ],
)
def test_the_oracle_objects_to_a_run_of_a_slightly_different_job(done, kind):
    assert violation(case_of(MOVE), *run_case(case_of(MOVE | done))).kind == kind


def test_the_oracle_objects_to_a_wrong_outcome():
    result, truth = run_case(case_of(MOVE))
    assert violation(case_of(MOVE), result, truth) is None
    wrong = replace(result, outcome=Outcome.JAMMED)
    assert violation(case_of(MOVE), wrong, truth).kind == "outcome"


@pytest.mark.parametrize(
    "module", ["cases", "oracle", "envelopes", "measures", "contact_cases", "contact_oracle"]
)
def test_the_oracle_shares_no_code_with_the_product(module):
    source = Path(benchmarks.random_jobs.__file__).with_name(f"{module}.py").read_text()
    imported = {n.module for n in ast.walk(ast.parse(source)) if isinstance(n, ast.ImportFrom)}
    assert not {m for m in imported if m.startswith(("skills", "sequencer", "robot_io", "service"))}
