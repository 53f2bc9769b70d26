"""The paper's peg table on the emulated arm, before and after practice."""

import random
from contextlib import closing
from typing import Any

from benchmarks.assembly.cells import ArmCell
from benchmarks.peg.trials import in_plane
from benchmarks.practice.experiments import attempt, draw, practise
from robot_io.sim.scenes import lesson
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.job import Job
from sequencer.practice.values import PracticeSettings

TAUGHT_DEGREES = (10, 20, 30)
TRIED_DEGREES = (5, 10, 15, 20, 25, 30, 35)


def peg_row(taught: int, runs: int, repeats: int, seed: int) -> dict[str, Any]:
    """A cell of the table passes if every repeat is seated and says so."""
    from skills.learning.learner import learn_primitive
    from skills.learning.settings import LearningSettings

    def start(number: int) -> SceneSetup:
        own_seed = draw(seed, taught, number)
        return in_plane(random.Random(own_seed).uniform(5.0, 35.0), own_seed)

    with closing(ArmCell(0.002)) as cell:

        def row(job: Job) -> list[list[dict[str, Any]]]:
            return [
                [
                    vars(attempt(cell, job, in_plane(tried, draw(seed, "table", tried, n)))[0])
                    for n in range(repeats)
                ]
                for tried in TRIED_DEGREES
            ]

        shown = [cell.teach(in_plane(taught, draw(seed, "teach", taught, n))) for n in range(3)]
        settings = LearningSettings(symmetry_axis_in_tool=lesson("peg").symmetry_axis_in_tool)
        job = chain([learn_primitive(shown, settings, cell.cell.limits).primitive], retries=0)
        before = row(job)
        tuned, reason = practise(cell, job, PracticeSettings(runs=runs, seed=seed), start)
        return {"before": before, "after": before if tuned is job else row(tuned), "reason": reason}
