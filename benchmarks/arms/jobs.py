"""A job taught on one arm, and run on the same or another. Every arm gets the same starts."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from benchmarks import hose
from benchmarks.assembly.suite import ON_THE_ARM
from robot_io.rig import Rig
from robot_io.sim.scenes import lesson, random_setup
from robot_io.sim.scenes.peg import tilted
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.job import Job
from sequencer.program import plan
from skills.demonstration import Demonstration
from skills.errors import SkillError
from skills.learning.learner import learn_primitive
from skills.learning.segmentation import learn_sequence
from skills.learning.settings import LearningSettings
from skills.program import Outcome

JOBS = ("peg", "hose", *ON_THE_ARM)
_DEMONSTRATIONS = 3
_MOST_TAKES = 3  # a person records again after a demonstration that failed


@dataclass(frozen=True, kw_only=True)
class Trial:
    job: str
    start: int
    reported: bool = False
    done: bool = False  # by the scene's geometry
    reason: str
    truth: str = ""
    duration_s: float = 0.0
    peak_force_n: float = 0.0


def teach(rig: Rig, name: str, seed: int) -> Job:
    own, limits = lesson(name), rig.cell.limits
    count = _DEMONSTRATIONS if name in ON_THE_ARM else len(own.teach_from)
    taught = [_demonstrate(rig, name, index, seed) for index in range(count)]
    settings = LearningSettings()
    if name not in ON_THE_ARM:
        settings = LearningSettings(symmetry_axis_in_tool=own.symmetry_axis_in_tool)
    rig.let_go()
    if name == "peg":
        learned = rig.meanwhile(learn_primitive, taught, settings, limits)
        return chain([learned.primitive], retries=0)
    steps = rig.meanwhile(lambda: learn_sequence(taught, learning=settings, limits=limits)).steps
    return chain([step.primitive for step in steps])


def trials(teacher: Rig, runner: Rig, name: str, starts: int, seed: int) -> Iterator[Trial]:
    try:
        program = plan(teach(teacher, name, seed), runner.cell)
    except SkillError as error:
        yield from (Trial(job=name, start=n, reason=f"not learned: {error}") for n in range(starts))
        return
    for number in range(starts):
        result, _ = runner.run(start_of(name, number, seed), program)
        truth = runner.truth()
        yield Trial(
            job=name,
            start=number,
            reported=result.outcome is Outcome.GOAL_REACHED,
            done=truth.success,
            reason=f"{result.outcome.value}: {result.reason}",
            truth=truth.description,
            duration_s=result.duration_s,
            peak_force_n=truth.peak_force_n,
        )


def start_of(name: str, number: int, seed: int) -> SceneSetup:
    drawn = _draw(seed, name, "start", number)
    generator = np.random.default_rng(drawn)
    if name == "peg":
        return SceneSetup(tilt_rad=tilted(generator.uniform(5, 35), generator.uniform(0, 360)))
    return hose.random_start(generator) if name == "hose" else random_setup(name, drawn)


def _demonstrate(rig: Rig, name: str, index: int, seed: int) -> Demonstration:
    for take in range(_MOST_TAKES):
        drawn = _draw(seed, name, "demonstration", index, take)
        demonstration = rig.teach(
            random_setup(name, drawn, displaced=False)
            if name in ON_THE_ARM
            else replace(lesson(name).teach_from[index], seed=drawn)
        )
        if (truth := rig.truth()).success:
            return demonstration
    raise SkillError(f"the teacher keeps failing: {truth.description}")


def _draw(*purpose: object) -> int:
    return random.Random(repr(purpose)).getrandbits(32)
