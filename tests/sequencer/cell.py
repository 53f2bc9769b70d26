"""A simulated cell whose controller lasts from run to run, as the service's does."""

import math
from dataclasses import replace

from robot_io.control.loop import ControlLoop
from robot_io.sim.robot import SimSettings
from robot_io.sim.values import SceneSetup
from sequencer.going_on import Situation
from sequencer.program import plan
from service.formats.job_file import parse_job
from skills.digital import SignalNames
from skills.program import Outcome, RunResult, Verdict

NAMES = SignalNames(
    inputs={"closed": 0, "part": 1}, outputs={"gripper": 0, "spindle": 2}, any_stop=("spindle",)
)
INSERT = """{translation: {direction: [0, 0, 1]}, center_in_tool_m: [0, 0, 0.14], force_cap_n: 25,
    speed_m_per_s: 0.03, search: {range_m: 0.003},
    seat: {travel_m: 0.035, depth_m: 0.019, depth_tolerance_m: 0.0015,
      press_n: 15, guide: enclosed}}"""


class SimulatedCell:
    def __init__(self, scene="pin-chamfered", **setup):
        settings = SimSettings(setup=SceneSetup(scene=scene, **setup))
        self.cell = replace(settings.cell(), signals=NAMES)
        self.robot = settings.open()
        self.loop = ControlLoop(self.robot, self.cell)
        self.controller = self.loop.controller
        self.loop.cycle()
        self.home = self.tool.pose
        self.attempts = []
        self.path_m = []

    @property
    def tool(self):
        return self.controller.now.tool_state()

    @property
    def offset_m(self):
        return [a - b for a, b in zip(self.tool.pose.position_m, self.home.position_m, strict=True)]

    def run(
        self, text, stop_when=lambda cell: False, stop=Verdict(Outcome.CANCELLED, "stop"), **call
    ):
        situation = Situation(
            tool=self.tool, set_by=self.controller.carried.set_by, attempts=self.attempts
        )
        program = plan(parse_job(text).job, self.cell, situation=situation, **call)
        self.controller.start(program, program.limits)
        while self.controller.run is not None:
            self.loop.cycle()
            self.path_m.append(self.offset_m)
            if stop_when(self):
                self.controller.stop(stop)
        result = self.controller.events[-1]
        assert isinstance(result, RunResult)
        self.attempts = [*(self.attempts if call.get("from_step") else ()), *result.attempts]
        return result

    @property
    def furthest_m(self):
        return max(math.hypot(*offset_m) for offset_m in self.path_m)
