import numpy as np
import pytest

from robot_io.control.loop import ControlLoop
from skills.cell import Cell, Limits
from skills.force_measure import WindowMean, mean_sizes, peak_size
from skills.program import Action, OneAction, Outcome
from skills.tasks import Wait
from tests.point_mass import PointMass


@pytest.mark.parametrize("seed", range(5))
def test_the_controller_and_the_reports_measure_alike_on_an_uneven_clock(seed):
    random = np.random.default_rng(seed)
    steps_s, loads = random.uniform(0.0005, 0.004 * (seed + 1), 200), random.normal(0, 9, (200, 3))
    window = WindowMean()
    online = list(map(window.update, np.linalg.norm(loads, axis=1), steps_s))
    assert mean_sizes(np.cumsum(steps_s), loads) == pytest.approx(online)


@pytest.mark.parametrize("step_s", [0.0005, 0.001, 0.002, 0.004])
def test_an_impact_has_the_same_peak_at_every_rate(step_s):
    loads = np.zeros((100, 3))
    loads[50 : 50 + round(0.004 / step_s), 1] = -100.0
    assert peak_size(step_s * np.arange(100), loads) == pytest.approx(40.0)


@pytest.mark.parametrize("quantity", ["force", "torque"])
@pytest.mark.parametrize(
    ("size", "samples", "peak", "words"),
    [(7.5, 2, 3.0, "waited"), (4.5, 9, 4.5, "over the limit"), (8.5, 1, 1.7, "in one sample")],
)
def test_a_limit_acts_on_the_reported_peak_and_on_a_violent_sample(
    quantity, size, samples, peak, words
):
    field = {"force": "force_n", "torque": "torque_nm"}[quantity]
    loop = ControlLoop(PointMass(), Cell(simulated=True))
    wait = OneAction(Action(task=Wait(duration_s=0.1), timeout_s=1.0))
    loop.controller.start(wait, Limits(**{f"max_{field}": 4.0}))
    for cycle in range(400):
        loop.robot.override = {field: (size, 0.0, 0.0)} if 10 <= cycle < 10 + samples else {}
        loop.cycle()
    result = loop.controller.events[-1]
    assert (result.outcome is Outcome.GOAL_REACHED) == (words == "waited")
    assert words in result.reason
    assert getattr(result.attempts[0], f"peak_{field}") == pytest.approx(peak)
