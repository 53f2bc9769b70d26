"""What decides a trial: its job, its cell, its teacher and its start. All follow from seeds."""

import math
import random
from dataclasses import MISSING, dataclass, fields, replace

import numpy as np

from benchmarks import hose
from benchmarks.assembly.suite import HOSE, IN_A_PLATE
from robot_io.sim.flaws import ROUGH_PART_FRICTION, Flaws, random_tcp, rough_flaws
from robot_io.sim.folders.description import Description
from robot_io.sim.folders.scene import DataScene
from robot_io.sim.folders.unpractised import far_start
from robot_io.sim.hand import Manner
from robot_io.sim.scenes import lesson, make_scene, random_setup
from robot_io.sim.values import SceneSetup
from skills.geometry import rotate, unrotate

DEFAULT_SEED = 2026
CELLS = ("ideal", "rough")
METHODS = ("ours", "replay", "no-assembly", "spiral")
FAR_M = 0.015  # how far aside a far hole may be, which the learner is told
NO_HOLE = "no-hole"  # a defect of the benchmark's own: the hole is out of any search's reach
_NO_HOLE_M = 0.025
_GRIT_M = (0.024, 0.026)  # stops the lugs about where the claws begin
# So that each teacher meets both one fixture and displaced ones.
_ROUGH_TEACHERS = (Manner.NOVICE, Manner.WILD, Manner.WILD, Manner.NOVICE)


@dataclass(frozen=True)
class Case:
    """All that decides a trial. Even teachings are on one fixture, odd ones on displaced ones."""

    job: str
    teaching: int
    start: int
    seed: int = DEFAULT_SEED
    defect: str = ""
    method: str = "ours"
    hand_in_wrench: bool = False
    arm_ms: int = 0  # the emulated arm's cycle; 0 is the floating tool
    cell: str = "ideal"
    teacher: str = ""  # none: steady in the ideal cell, and a novice or a wild one in the rough
    far: bool = False

    def lesson_key(self) -> "Case":
        """The same for all the cases that share their demonstrations."""
        return replace(self, start=0, defect="", method="ours", far=False)

    def draw(self, *purpose: object) -> int:
        return random.Random(repr((self.seed, self.job, self.teaching, *purpose))).getrandbits(32)

    def manner(self) -> Manner:
        if self.teacher:
            return Manner(self.teacher)
        if self.cell == "ideal":
            return Manner.STEADY
        return _ROUGH_TEACHERS[self.teaching % len(_ROUGH_TEACHERS)]

    def call(self) -> str:
        """The Python that runs it again."""
        arguments = (
            repr(value) if spec.default is MISSING else f"{spec.name}={value!r}"
            for spec in fields(self)
            if (value := getattr(self, spec.name)) != spec.default
        )
        return f"replay({', '.join(arguments)})"


def description_of(job: str) -> Description:
    scene = make_scene(SceneSetup(scene=job))
    assert isinstance(scene, DataScene)
    return scene.description


def defects_of(job: str) -> tuple[str, ...]:
    if job == HOSE:
        return ("grit",)
    return (*lesson(job).defects, *([NO_HOLE] if job in IN_A_PLATE else []))


def teaching_flaws(case: Case) -> Flaws:
    return _flaws(case, "teaching")


def run_flaws(case: Case) -> Flaws:
    """The same for every method."""
    return _flaws(case, case.start, case.defect)


def take_of(case: Case, index: int, take: int) -> SceneSetup:
    """Where a try at one of the demonstrations starts."""
    seed = case.draw("demonstration", index, take)
    if case.job == HOSE:
        return replace(lesson(HOSE).teach_from[index], seed=seed)
    setup = random_setup(case.job, seed, displaced=case.teaching % 2 == 1)
    if case.manner() is Manner.WILD:
        setup = far_start(setup, description_of(case.job))
    return replace(setup, friction=_friction(case, "teaching"))


def start_of(case: Case) -> SceneSetup:
    """The same for every method."""
    seed = case.draw("start", case.start, case.defect)
    if case.job != HOSE:
        setup = random_setup(case.job, seed)
        setup = replace(setup, friction=_friction(case, case.start, case.defect))
        chance = random.Random(seed)
        if case.defect == NO_HOLE:
            return _moved_aside(setup, _NO_HOLE_M, chance)
        if case.far:
            setup = _moved_aside(setup, FAR_M * math.sqrt(chance.random()), chance)
        return replace(setup, defect=case.defect)
    generator = np.random.default_rng(seed)
    setup = hose.random_start(generator)
    if not case.defect:
        return setup
    # Twisted back as far as allowed, so that the turn is as long as can be despite the grit.
    twisted_back_rad = (0.0, 0.0, math.radians(10.0))
    return replace(setup, tilt_rad=twisted_back_rad, blockage_m=generator.uniform(*_GRIT_M))


def _moved_aside(setup: SceneSetup, distance_m: float, chance: random.Random) -> SceneSetup:
    """The fixture that far across the way in, at the height that was drawn for it."""
    axes, angle_rad = make_scene(setup).START_ORIENTATION, chance.uniform(0.0, math.tau)
    height_m = unrotate(axes, setup.fixture_offset_m)[2]
    offset_m = (distance_m * math.cos(angle_rad), distance_m * math.sin(angle_rad), height_m)
    return replace(setup, fixture_offset_m=rotate(axes, offset_m))


def _flaws(case: Case, *occasion: object) -> Flaws:
    if case.cell == "ideal":
        return Flaws()
    tip_in_tool_m = make_scene(SceneSetup(scene=case.job)).PIVOT_IN_TOOL_M
    return rough_flaws(case.draw("cell", *occasion), random_tcp(case.draw("tcp"), tip_in_tool_m))


def _friction(case: Case, *occasion: object) -> float | None:
    if case.cell == "ideal":
        return None
    return random.Random(case.draw("friction", *occasion)).uniform(*ROUGH_PART_FRICTION)
