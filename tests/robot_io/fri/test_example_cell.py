"""The settings that a user starts from must let the first job succeed."""

import re
from pathlib import Path

from robot_io.emulator.values import EmulatorSettings
from robot_io.settings_file import parse_settings
from robot_io.sim.scenes import lesson
from robot_io.sim.scenes.peg import tilted
from robot_io.sim.values import SceneSetup
from service.config import Config
from skills.learning.learner import learn_primitive
from skills.learning.settings import LearningSettings
from skills.program import Outcome

EXAMPLE = Path(__file__).parents[3] / "examples" / "cell-lwr.toml"


def test_the_peg_is_taught_and_inserted_under_the_real_cells_example(make_bench):
    text = re.sub("<[^>]*>", "127.0.0.1", EXAMPLE.read_text())
    config = parse_settings(text, Config, EXAMPLE.name)
    bench = make_bench(
        EmulatorSettings(cycle_s=config.arm("fri").cycle_s),
        limits=config.cell().limits,
        joint_top_speeds_rad_per_s=config.arm("fri").joint_top_speeds_rad_per_s,
    )
    taught = [bench.teach(setup) for setup in lesson("peg").teach_from]
    settings = LearningSettings(symmetry_axis_in_tool=(0.0, 0.0, 1.0))
    primitive = learn_primitive(taught, settings, bench.cell.limits).primitive
    for tilt_rad in (tilted(20.0, 200.0), tilted(25.0, 90.0)):
        bench.reset(SceneSetup(tilt_rad=tilt_rad))
        result = bench.run(primitive, primitive.timeout_s)
        assert bench.emulator.state().truth.success, result.reason
        assert result.outcome is Outcome.GOAL_REACHED, result.reason
