"""What the check makes of an emulated cell whose settings are right, or wrong in one way."""

from dataclasses import replace

import pytest

from robot_io.commissioning.check import judge
from robot_io.commissioning.findings import Grade, Observation
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.values import EmulatedFault, EmulatorSettings, ToolPush
from robot_io.fri.robot import FriRobot
from robot_io.sim.values import SceneSetup
from skills.spatial import Frame

FREE = EmulatorSettings(setup=SceneSetup(offset_m=(0.0, 0.0, 0.15)), cycle_s=0.005)
PUSH = ToolPush(force_in_base_n=(8.0, 6.0, -5.0), duration_s=0.8)


def findings(bench, settings=None):
    robot: FriRobot = bench.robot
    seen = Observation(before=robot.status(), after=robot.status(), probe=robot.probe())
    for _ in range(15):
        bench.wait(0.1)
        seen.add(robot.probe())
    seen.after = robot.status()
    return {f.subject: f for f in judge(settings or bench.settings, seen) if f.subject != "jitter"}


def failures(found):
    return {subject for subject, finding in found.items() if finding.grade is Grade.FAIL}


@pytest.mark.parametrize("frame", Frame)
def test_a_sound_cell_passes_and_the_signs_wait_for_a_push(make_bench, frame):
    bench = make_bench(replace(FREE, wrench_frame=frame, estimate_sign=-1))
    unpassed = {s: f.grade for s, f in findings(bench).items() if f.grade is not Grade.PASS}
    assert unpassed == dict.fromkeys(
        ("sensor sign", "sensor mounting", "estimate sign"), Grade.NOT_CHECKED
    )
    bench.emulator.push(PUSH)
    assert {finding.grade for finding in findings(bench).values()} == {Grade.PASS}


def test_a_wrong_sign_is_found_from_the_way_the_tool_yields(make_bench):
    bench = make_bench(FREE, with_sensor=False, estimate_sign=-1)
    bench.emulator.push(PUSH)
    found = findings(bench)
    assert failures(found) == {"estimate sign"}
    assert "reverse fri.estimate_sign" in found["estimate sign"].detail


def test_a_wrong_frame_is_found_without_moving(make_bench):
    found = findings(make_bench(FREE, wrench_frame=Frame.BASE))
    assert failures(found) == {"settings", "frame"}
    assert 'set fri.wrench_frame = "tool"' in found["frame"].detail


@pytest.mark.parametrize(
    ("fault", "subject"),
    [
        (EmulatedFault(kind=FaultKind.DROP_ANSWERS, every=30), "link"),
        (EmulatedFault(kind=FaultKind.SATURATE_SENSOR), "sensor"),
        (EmulatedFault(kind=FaultKind.CUT_POWER), "arm"),
    ],
)
def test_a_defect_fails_its_own_subject(make_bench, fault, subject):
    bench = make_bench(FREE)
    bench.emulator.inject(fault)
    assert failures(findings(bench)) == {subject}
