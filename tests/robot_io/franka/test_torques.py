import math
import sys

import numpy as np
import pytest

from robot_io.franka.kinematics import JOINTS, MAX_TORQUES_NM, self_motion, too_fast
from robot_io.franka.link import collision_thresholds, plain_words
from robot_io.franka.settings import FrankaSettings, HandSettings
from robot_io.franka.torques import JointTorques
from skills.cell import CellLimits
from skills.errors import InvalidInputError, NotReadyError

# Franka's Denavit-Hartenberg table, after Craig: a, d, and alpha in quarter turns.
DH = ((0, 0.333, 0), (0, 0, -1), (0, 0.316, 1), (0.0825, 0, 1), (-0.0825, 0.384, -1), (0, 0, 1))
DH += ((0.088, 0, 1),)
READY = [0.0, 0.1, 0.0, -2.1, 0.0, 2.2, 0.0]
STILL = [0.0] * 7


def jacobian_at(joints_rad, tcp_m=(0.02, -0.01, 0.3)):
    turn, at, axes = np.eye(3), np.zeros(3), []
    for (a, d, quarters), angle in zip(DH, joints_rad, strict=True):
        ca, sa = math.cos(quarters * math.pi / 2), math.sin(quarters * math.pi / 2)
        c, s = math.cos(angle), math.sin(angle)
        at = at + turn @ (a, -sa * d, ca * d)
        turn = turn @ [[c, -s, 0], [s * ca, c * ca, -sa], [s * sa, c * sa, ca]]
        axes.append((at, turn[:, 2]))
    tcp = at + turn @ tcp_m
    return np.array([[*np.cross(axis, tcp - origin), *axis] for origin, axis in axes]).T, tuple(tcp)


def postures(count):
    low, high = np.array([(joint.min_rad, joint.max_rad) for joint in JOINTS]).T
    return np.random.default_rng(0).uniform(low + 0.2, high - 0.2, (count, 7))


def exert(
    wrench, joints=READY, speeds=STILL, last=None, began=None, coriolis=STILL, friction=STILL
):
    """With no `last`, the torques that it settles at."""
    jacobian, tcp = jacobian_at(joints)
    flat = jacobian.T.ravel().tolist()
    torques = JointTorques(FrankaSettings(friction_compensation_nm=tuple(friction)))
    torques.begin(joints if began is None else began)
    state = (flat, self_motion(flat, tcp), joints, speeds, coriolis)
    sent = STILL if last is None else last
    for _ in range(100 if last is None else 1):
        sent = list(torques.exert(tuple(wrench[:3]), tuple(wrench[3:]), *state, sent))
    return np.array(sent), jacobian


def test_the_self_motion_leaves_the_tool_still_and_is_as_long_as_the_manipulability():
    for joints in postures(200):
        jacobian, tcp = jacobian_at(joints)
        motion = np.array(self_motion(jacobian.T.ravel().tolist(), tcp))
        assert np.abs(jacobian @ motion).max() < 1e-12
        assert motion @ motion == pytest.approx(np.linalg.det(jacobian @ jacobian.T), abs=1e-12)


def test_the_torques_are_the_wrench_and_the_coriolis_terms():
    wrench, coriolis = np.array([5.0, -3.0, 10.0, 0.5, 0.2, -1.0]), np.linspace(-1, 1, 7)
    for joints in postures(10):
        torques, jacobian = exert(wrench, joints, coriolis=coriolis)
        assert torques == pytest.approx(jacobian.T @ wrench + coriolis)


def test_the_elbow_is_damped_and_drawn_back_with_no_wrench_on_the_tool():
    elbow = np.linalg.svd(jacobian_at(READY)[0])[2][6]
    damped, _ = exert(np.zeros(6), speeds=0.2 * elbow)
    assert damped == pytest.approx(-3.0 * 0.2 * elbow, abs=1e-3)
    drawn, _ = exert(np.zeros(6), began=READY - 0.1 * elbow)
    assert drawn == pytest.approx(-5.0 * 0.1 * elbow, abs=1e-3)


def test_friction_is_made_up_for_along_the_motion_and_never_by_more_than_is_set():
    speeds = [0.5, -0.5, 0.0, 0.0025, 0.0, 0.0, 0.0]
    helped = exert(np.zeros(6), speeds=speeds, friction=[0.2] * 7)[0]
    plain = exert(np.zeros(6), speeds=speeds)[0]
    assert helped - plain == pytest.approx([0.2, -0.2, 0.0, 0.1, 0.0, 0.0, 0.0])


def test_no_step_passes_the_rate_limit_or_turns_aside():
    random = np.random.default_rng(1)
    for joints in postures(50):
        wrench, last = random.normal(0, (8, 8, 8, 0.5, 0.5, 0.5)), random.normal(0, 3, 7)
        torques, jacobian = exert(wrench, joints, last=last.tolist())
        wanted, step = jacobian.T @ wrench - last, torques - last
        assert step == pytest.approx(wanted * min(1.0, 0.95 / np.abs(wanted).max()))


def test_a_wrench_that_the_wrist_cannot_bear_is_weakened_as_a_whole():
    wrench = np.array([100.0, 0.0, 20.0, 0.0, 0.0, 0.0])
    torques, jacobian = exert(wrench)
    assert np.abs(torques / MAX_TORQUES_NM).max() == pytest.approx(0.9)
    exerted = np.linalg.lstsq(jacobian.T, torques, rcond=None)[0]
    assert exerted / np.linalg.norm(exerted) == pytest.approx(wrench / np.linalg.norm(wrench))


def test_a_joint_is_pushed_back_from_its_limit_but_not_from_where_it_began():
    near, before = [*READY[:6], 2.98], [*READY[:6], 2.9]
    assert exert(np.zeros(6), near, began=before)[0][6] < -2.0
    assert exert(np.zeros(6), near)[0] == pytest.approx(STILL)


def test_the_allowed_speed_falls_towards_a_limit():
    near = [0.0, 1.6, *READY[2:]]
    assert not too_fast(READY, [0, 2.0, 0, 0, 0, 0, 0])
    assert "joint 2" in too_fast(READY, [0, 2.2, 0, 0, 0, 0, 0])
    assert "joint 2" in too_fast(near, [0, 0.7, 0, 0, 0, 0, 0])
    assert not too_fast(near, [0, -0.7, 0, 0, 0, 0, 0])


def test_no_load_within_the_limits_reaches_a_collision_threshold():
    limits = CellLimits(max_force_n=60.0, max_torque_nm=10.0)
    settings = FrankaSettings(collision_force_n=72.0, collision_torque_nm=12.0)
    settings.cell(limits)
    joints_nm, wrench = collision_thresholds(settings)
    assert wrench == [72.0] * 3 + [12.0] * 3
    for joints in postures(200):
        levers_m = np.linalg.norm(jacobian_at(joints)[0][:3], axis=0)
        assert np.all(levers_m * limits.max_force_n + limits.max_torque_nm < joints_nm)


@pytest.mark.parametrize("name", ["force_n", "torque_nm"])
def test_limits_that_a_reflex_would_forestall_are_refused(name):
    with pytest.raises(InvalidInputError, match=f"franka.collision_{name} must be at least 18"):
        FrankaSettings(**{f"collision_{name}": 17.0}).cell(CellLimits(**{f"max_{name}": 15.0}))


def test_a_grasp_of_nothing_cannot_be_set_to_count():
    with pytest.raises(InvalidInputError, match="empty fingers"):
        HandSettings(part_width_m=0.002)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylibfranka", None)
    with pytest.raises(NotReadyError, match=r"compliant-skills\[franka\]"):
        FrankaSettings().open()


def test_the_librarys_messages_become_one_plain_line():
    error = 'libfranka: Move command aborted: motion aborted by reflex! ["joint_reflex"]\nrate: 1'
    words = "Move command aborted: motion aborted by reflex: joint_reflex"
    assert plain_words(RuntimeError(error)) == words
