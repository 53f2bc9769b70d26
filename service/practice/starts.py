"""Fresh start errors, for practice in a simulated cell that has no reset job."""

import math
import random
from dataclasses import replace

from robot_io.sim.folders.scene import DataScene
from robot_io.sim.scenes import make_scene
from robot_io.sim.values import MAX_OFFSET_M, MAX_TILT_RAD, SceneSetup
from skills.geometry import Vec3, add, clip, vec3

_OFFSET_M = 0.001
_TILT_RAD = math.radians(1.0)


def fresh_start(present: SceneSetup, seed: int, number: int) -> SceneSetup:
    """A scene that states its fixture's errors draws from those. In another, the tool is off."""
    chance = random.Random(f"practice {seed} {number}")
    setup = replace(present, seed=chance.getrandbits(32))
    if isinstance(scene := make_scene(present), DataScene):
        drawn = scene.random_setup(setup.seed)
        return replace(
            setup, fixture_offset_m=drawn.fixture_offset_m, fixture_turn_rad=drawn.fixture_turn_rad
        )

    def off(usual: Vec3, by: float, longest: float) -> Vec3:
        return clip(add(usual, vec3(chance.uniform(-by, by) for _ in usual)), 0.999 * longest)

    return replace(
        setup,
        offset_m=off(present.offset_m, _OFFSET_M, MAX_OFFSET_M),
        tilt_rad=off(present.tilt_rad, _TILT_RAD, MAX_TILT_RAD),
    )
