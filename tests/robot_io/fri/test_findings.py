"""What the check makes of an emulated cell whose settings are right, or wrong in one way."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.loop.bench import TRUE_CALIBRATION
from robot_io.commissioning.check import judge
from robot_io.commissioning.compensation import Payload
from robot_io.commissioning.findings import Grade, Observation
from robot_io.emulator.fault_kinds import FaultKind
from robot_io.emulator.values import EmulatedFault, EmulatorSettings, ToolPush
from robot_io.fri.robot import FriRobot
from robot_io.sim.values import SceneSetup
from skills.cell import Box
from skills.spatial import Frame

FREE = EmulatorSettings(setup=SceneSetup(offset_m=(0.0, 0.0, 0.15)), cycle_s=0.005)
PUSH = ToolPush(force_in_base_n=(8.0, 6.0, -5.0), duration_s=0.8)


def findings(bench, workspace=None):
    robot: FriRobot = bench.robot
    seen = Observation(before=robot.status(), after=robot.status(), probe=robot.probe())
    for _ in range(15):
        bench.wait(0.1)
        seen.add(robot.probe())
    seen.after = robot.status()
    return {f.subject: f for f in judge(bench.settings, seen, workspace) if f.subject != "jitter"}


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


@pytest.mark.parametrize("with_sensor", [True, False])
@pytest.mark.parametrize(
    ("error", "grade"), [(0.5, Grade.FAIL), (-0.5, Grade.FAIL), (-0.07, Grade.WARN)]
)
def test_wrong_load_data_is_graded_and_stops_floating(make_bench, with_sensor, error, grade):
    bench = make_bench(replace(FREE, payload_error=error), with_sensor=with_sensor)
    assert findings(bench)["load data"].grade is grade
    status = bench.robot.status()
    assert ("load data" in status.cannot_float) == (grade is Grade.FAIL)
    assert status.cannot_teach == status.cannot_float
    assert not status.cannot_move


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("load_n", "refused"), [((0, 0, -10), True), ((6, 0, 8), False)])
def test_a_parts_weight_stops_floating_but_a_contact_does_not(make_bench, sign, load_n, refused):
    bench = make_bench(replace(FREE, estimate_sign=sign), estimate_sign=None)
    bench.emulator.push(ToolPush(force_in_base_n=load_n, duration_s=5.0))
    bench.wait(0.6)
    assert bool(bench.robot.status().cannot_teach) == refused


def misplace_sensor(bench, by_m):
    sensor = bench.settings.sensor
    sensor = replace(sensor, position_in_tool_m=tuple(np.add(sensor.position_in_tool_m, by_m)))
    bench.settings = replace(bench.settings, sensor=sensor)
    bench.robot.wrench.payload = Payload(sensor, TRUE_CALIBRATION, (0.0, 0.0, -9.81))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_misplaced_sensor_is_found_in_a_push_and_its_place_is_suggested(make_bench, sign):
    bench = make_bench(replace(FREE, estimate_sign=sign), estimate_sign=1)
    misplace_sensor(bench, (0.0, 0.0, 0.17))
    bench.emulator.push(ToolPush(force_in_base_n=(10.0, 0.0, 0.0), duration_s=0.8))
    found = findings(bench)["sensor mounting"]
    assert found.grade is Grade.FAIL
    suggested_m = json.loads(re.search(r"\[.*\]", found.detail)[0])
    assert suggested_m == pytest.approx((0.0, 0.0, -0.02), abs=0.005)


def test_a_push_that_cannot_show_a_misplaced_sensor_does_not_pass_it(make_bench):
    bench = make_bench(FREE)
    misplace_sensor(bench, (0.0, 0.0, 0.17))
    bench.emulator.push(ToolPush(force_in_base_n=(0.0, 0.0, 10.0), duration_s=0.8))
    assert findings(bench)["sensor mounting"].grade is Grade.NOT_CHECKED


def test_a_sensor_on_the_wrong_scale_is_found_in_a_push(make_bench):
    bench = make_bench(FREE)
    scale = bench.robot.wrench.sensor._scale
    scale.value = scale.value._replace(counts_per_n=scale.value.counts_per_n / 2.0)
    bench.emulator.push(PUSH)
    assert re.search(r"(1\.9|2\.0)\d times", findings(bench)["sensor mounting"].detail)


def test_a_tool_outside_the_workspace_is_said_plainly(make_bench):
    found = findings(make_bench(FREE), Box(min_m=(0.1, 0.0, 0.0), max_m=(1.0, 1.0, 1.0)))
    assert failures(found) == {"workspace"}
    assert "100.0 mm outside the workspace in x" in found["workspace"].detail


def test_a_krl_program_without_signals_is_warned_of(make_bench):
    assert findings(make_bench(replace(FREE, signals=0)))["signals"].grade is Grade.WARN
