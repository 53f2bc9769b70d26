"""Offset, drift, wandering, pose noise and wobble together leave the contact steps as they were."""

from functools import cache

import pytest

from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import lesson, random_setup
from skills.learning.segmentation import learn_sequence
from tests.skills.learning.spoiling import WANDER_S, spoiled
from tests.skills.learning.synthetic import degrees_between


@cache
def taught(job):
    robot = SimSettings().open()
    papers = job in ("peg", "hose", "valley", "lever")
    setups = lesson(job).teach_from if papers else [random_setup(job, seed) for seed in range(3)]
    shown = [robot.teach(setup) for setup in setups]
    return shown, learn_sequence(shown)


def contact_step_errors_degrees(job, seed):
    """For each clean step that is no plain approach or retreat, how far its spoiled twin is off."""
    shown, clean = taught(job)
    found = learn_sequence([spoiled(each, 10 * seed + k) for k, each in enumerate(shown)])
    assert not found.why_it_cannot_run
    assert len(found.steps) >= min(len(clean.steps), 2)
    first = next(k for k, cut in enumerate(found.demonstrations) if not cut.left_out)
    parts, errors = found.demonstrations[first].steps, []
    for step, part in zip(clean.steps, clean.demonstrations[first].steps, strict=True):
        if (part.in_air and part.explained == 1.0) or step.primitive.path:
            continue
        middle_s = WANDER_S + (part.start_s + part.end_s) / 2.0
        twin = next(s for s, p in zip(found.steps, parts, strict=True) if p.end_s > middle_s)
        for name in ("translation", "rotation"):
            ours, theirs = (getattr(each.primitive, name).direction for each in (step, twin))
            if ours or theirs:
                errors.append(degrees_between(ours, theirs) if ours and theirs else 180.0)
    return errors


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "job", ["hose", "lever", "pin-chamfered", "slope-wipe", "drawer", "button"]
)
def test_contact_steps_stay_within_five_degrees(job, seed):
    assert max(contact_step_errors_degrees(job, seed)) < 5.0
