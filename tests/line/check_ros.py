"""The ROS 2 bridge with real rclpy. `.ci/ros` runs this, in a network that has only loopback."""

import math
import signal

import pytest

from benchmarks.bridges.programs import in_ros, ros_bridge, ros_caller
from tests.line import scenes
from tests.service.harness import eventually

pytestmark = pytest.mark.timeout(400)
GOOD, DOUBTFUL, FAILED, STOPPED, REFUSED = range(1, 6)
CANCELED, ABORTED = 5, 6  # of action_msgs/GoalStatus
POSE = (0.5, 0.0, 0.3, 1.0, 0.0, 0.0, 0.0)


@pytest.fixture(scope="module")
def bridge(tray_server):
    with ros_bridge(tray_server.address, 3.0) as process:
        yield process


@pytest.fixture(scope="module")
def call(bridge):
    with ros_caller("tests") as caller:
        yield caller


def test_the_tray(tray_server, cell, bridge):
    scenes.assert_the_tray_is_done(tray_server, cell, in_ros("python", "tree.py"))


def test_a_result_has_its_measurements_and_the_same_name_replays(cell, call):
    cell.sim.reset("pin-chamfered")
    result = call("run", name="insert", run_name="by ros", labels=[("serial", "R1")])
    assert result["grade"] in (GOOD, DOUBTFUL)
    depth_m = scenes.stored_depth_m(cell, "by ros") or math.nan
    assert result["depth_m"] == pytest.approx(depth_m, nan_ok=True)
    assert result["peak_force_n"] > 5.0
    assert math.isnan(result["click_peak_n"])
    again = call("run_and_wait", name="insert", run_name="by ros", labels=[("serial", "R1")])
    assert again["duration_s"] == result["duration_s"]
    assert len(list(cell.runs({"serial": "R1"}))) == 1


def test_feedback_topics_and_cancel(cell, call):
    scenes.set_up_the_press(cell)
    call("start", name="press")
    eventually(lambda: scenes.force_n(cell) > 15.0)
    eventually(lambda: call("listen", topic="wrench")["wrench"]["force"]["z"] < -10.0)
    pose = call("listen", topic="pose")
    assert pose["header"]["frame_id"] == "base"
    at_m = cell.state().tool.pose.position_m.z
    assert pose["pose"]["position"]["z"] == pytest.approx(at_m, abs=0.001)
    assert call("run_and_wait", name="press")["refusal"] == "BUSY"
    result = call("cancel")
    assert (result["status"], result["grade"], result["cause"]) == (CANCELED, STOPPED, "CANCELLED")
    assert "press" in {each["step"] for each in result["feedback"]}
    assert scenes.force_n(cell) < 5.0


def test_the_plain_services_stop_hold_and_hand_over(cell, call):
    scenes.set_up_the_press(cell)
    for name in ("stop", "hold"):
        call("start", name="press")
        eventually(lambda: cell.state().run_name)
        assert call("trigger", name=name)["success"]
        result = call("finish")
        assert (result["status"], result["grade"]) == (ABORTED, STOPPED)
    assert call("run", name="press")["refusal"] == "HELD"
    eventually(lambda: call("listen", topic="state")["held"])
    assert all(call("trigger", name=name)["success"] for name in ("clear_hold", "release_arm"))
    assert call("run", name="press")["refusal"] == "ARM_RELEASED"
    assert [call("trigger", name=name)["success"] for name in ("take_arm", "pause")] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("job", "refusal"),
    [
        ({"name": ""}, "INVALID_INPUT"),
        ({"name": "unknown"}, "NOT_FOUND"),
        ({"name": "press", "version": 9}, "NOT_FOUND"),
        ({"name": "press", "speed_override": 7.0}, "INVALID_INPUT"),
        ({"name": "press", "caller": "somebody silent"}, "NO_HEARTBEAT"),
        ({"name": "fit", "poses": [("part", "", *POSE)]}, "INVALID_INPUT"),
        (
            {"name": "fit", "poses": [("part", "camera", *POSE), ("hole", "", *POSE)]},
            "INVALID_INPUT",
        ),
        (
            {"name": "fit", "poses": [("part", "", *["nan"] * 7), ("hole", "", *POSE)]},
            "INVALID_INPUT",
        ),
    ],
)
def test_a_bad_goal_is_refused_and_nothing_moves(cell, call, job, refusal):
    before = next(cell.runs(), None)
    result = call("run", **job)
    assert (result["status"], result["grade"], result["refusal"]) == (ABORTED, REFUSED, refusal)
    assert next(cell.runs(), None) == before


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_the_arm_lets_go_when_its_caller_dies_in_contact_though_another_lives(cell, call, how):
    scenes.set_up_the_press(cell)
    with ros_caller(f"victim_{how.name}") as victim:
        victim("start", name="press")
        scenes.assert_a_signal_ends_the_press(cell, victim.process, how)


def test_the_arm_lets_go_when_the_bridge_dies_in_contact(cell, bridge, call):
    """The last test, since it leaves no bridge."""
    scenes.set_up_the_press(cell)
    call("start", name="press")
    scenes.assert_a_signal_ends_the_press(cell, bridge, signal.SIGKILL)
