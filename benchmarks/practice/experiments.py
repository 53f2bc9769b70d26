"""One taught job, practised in several ways and then tried from fresh starts."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median
from unittest.mock import patch

import numpy as np

from benchmarks.assembly.cells import ArmCell, FloatingCell
from robot_io.sim.folders.sighted import REST_S
from robot_io.sim.scenes import random_setup
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.job import Job
from sequencer.practice.memory import recall, seats_after
from sequencer.practice.optimiser import Evolution, Tried, bounds_of
from sequencer.practice.session import MakeOptimiser, Session
from sequencer.practice.values import Aim, PracticeSettings
from sequencer.program import plan
from skills.control.plans.insert.search import Searcher
from skills.demonstration import Array
from skills.program import Outcome, RunResult

Cell = FloatingCell | ArmCell


class RandomSearch:
    """Uniform over the knobs' ranges, and the best trial wins. Its steps are kept small too."""

    def __init__(self, knobs: Sequence[str], aim: Aim, seed: int) -> None:
        self._bounds, self._seed = bounds_of(knobs), seed

    def propose(self, tried: Tried) -> Array:
        return np.asarray(np.random.default_rng([self._seed, len(tried)]).uniform(*self._bounds.T))

    def recommend(self, tried: Tried) -> Array:
        return min(tried, key=lambda each: each[1])[0]


METHODS: dict[str, tuple[Aim, MakeOptimiser]] = {
    "time": (Aim.TIME, Evolution),
    "random": (Aim.TIME, RandomSearch),
    "force": (Aim.FORCE, Evolution),
}


@dataclass(frozen=True)
class Start:
    """One run, judged by the scene's geometry."""

    reported: bool
    done: bool
    result_s: float  # until the tool rests, which is when a caller is told
    peak_force_n: float


def draw(*purpose: object) -> int:
    return random.Random(repr(purpose)).getrandbits(32)


def teach(cell: Cell, scene: str, seed: int) -> tuple[Job, float]:
    """The job that three demonstrations on displaced fixtures give, and the teacher's time [s]."""
    from skills.learning.segmentation import learn_sequence

    shown = []
    for take in range(15):
        demonstration = cell.teach(random_setup(scene, draw(seed, scene, "teach", take)))
        if cell.truth().success:
            shown.append(demonstration)
        if len(shown) == 3:
            break
    steps = learn_sequence(shown, limits=cell.cell.limits).steps
    return chain([step.primitive for step in steps]), median(d.duration_s - REST_S for d in shown)


def practise(
    cell: Cell,
    job: Job,
    settings: PracticeSettings,
    start: Callable[[int], SceneSetup],
    make_optimiser: MakeOptimiser = Evolution,
) -> tuple[Job, str]:
    """The job that the user has afterwards, which may be the same, and why."""
    session = Session(job, cell.cell, settings, make_optimiser=make_optimiser)
    while proposal := session.propose():
        session.record(proposal, cell.run(start(proposal.number), proposal.program)[0])
        if session.keeps_failing():
            return job, f"trial {proposal.number} was the third failure in a row"
    finding = session.finding()
    factors = ", ".join(f"{name} {f:.2f}" for name, f in finding.variant.factors.items())
    reason = f"{finding.reason} ({factors}{', spiral' * finding.variant.spiral})"
    return session.job_of(finding.variant) if finding.better else job, reason


def attempt(cell: Cell, job: Job, setup: SceneSetup) -> tuple[Start, RunResult]:
    result, trace = cell.run(setup, plan(job, cell.cell))
    truth = cell.truth()
    result_s = float(trace.rows[:, 0].max(initial=result.duration_s))
    reported = result.outcome is Outcome.GOAL_REACHED
    return Start(reported, truth.success, result_s, truth.peak_force_n), result


def practised(
    cell: Cell, scene: str, job: Job, method: str, runs: int, seed: int
) -> tuple[Job, str]:
    aim, make_optimiser = METHODS[method]
    settings = PracticeSettings(runs=runs, aim=aim, seed=draw(seed, scene))
    return practise(
        cell, job, settings, lambda n: random_setup(scene, draw(seed, scene, n)), make_optimiser
    )


def fresh_starts(cell: Cell, scene: str, job: Job, count: int, seed: int) -> list[Start]:
    """The same for every method, and none that a practice has seen."""
    setups = (random_setup(scene, draw(seed, scene, "fresh", n)) for n in range(count))
    return [attempt(cell, job, setup)[0] for setup in setups]


def remembering(
    cell: Cell, scene: str, job: Job, fixtures: int, seed: int
) -> list[tuple[Start, bool]]:
    """The third and fourth runs on fixtures that stay put, and whether each searched."""
    ends = []
    for fixture in range(fixtures):
        setup, ran = random_setup(scene, draw(seed, scene, "fresh", fixture)), job
        for number in range(4):
            with patch.object(Searcher, "find", autospec=True, side_effect=Searcher.find) as find:
                start, result = attempt(cell, ran, replace(setup, seed=draw(fixture, number)))
            ran = recall(job, seats_after(ran, result))
            if number >= 2:
                ends.append((start, find.called))
    return ends
