"""The suite's jobs, taught once and run in physics."""

from dataclasses import replace
from functools import cache

from robot_io.control.direct import run_program
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import add_folder, random_setup
from robot_io.sim.values import SceneSetup
from sequencer.chaining import chain
from sequencer.program import plan
from skills.learning.segmentation import learn_sequence
from tests.shared_files import shared

SETTINGS = SimSettings()
ROBOT = SETTINGS.open()


@cache
def shown(job, first_seed=101, hand=False):
    setups = (random_setup(job, first_seed + k, displaced=False) for k in range(3))
    return [ROBOT.teach(setup, hand_in_wrench=hand) for setup in setups]


@cache
def learned(job, first_seed=101, hand=False):
    return learn_sequence(shown(job, first_seed, hand))


def primitives(job, **teaching):
    return [step.primitive for step in learned(job, **teaching).steps]


def displaced(job, **changes):
    """2.9 mm aside, 2 mm low and 2° askew, unless changed."""
    errors = {"fixture_offset_m": (0.0025, -0.0015, -0.002), "fixture_turn_rad": (0.02, 0.02, 0.02)}
    return replace(SceneSetup(scene=job, seed=7, **errors), **changes)


def run(steps, setup=None, retries=0):
    """The result, the trace and the scene's verdict. Without a setup, from where the tool is."""
    if setup is not None:
        ROBOT.reset(setup)
    program = plan(chain(steps, retries=retries), SETTINGS.cell())
    result, trace = run_program(ROBOT, SETTINGS.cell(), program, program.limits)
    return result, trace, ROBOT.truth()


def shared_scene(name):
    return add_folder(shared(f"faults/scenes/{name}"))
