import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from robot_io.commissioning.calibration import StillPose, calibrate
from robot_io.commissioning.compensation import Payload
from robot_io.commissioning.payload import load_calibration, save_calibration
from robot_io.commissioning.wrench import WrenchSource
from robot_io.fri.settings import FriSettings
from robot_io.netft.settings import SensorSettings
from skills.errors import InvalidInputError

GRAVITY = (0.0, 0.0, -9.81)
MOUNTING = (0.2, -0.1, 0.9)
CENTER_M, OFFSET_N, OFFSET_NM = (0.01, -0.02, 0.06), (3.0, -2.0, 5.0), (0.1, -0.2, 0.05)
TILTS = [(0, 0, 0), (0.5, 0, 0), (0, 0.5, 0), (-0.5, 0, 0), (0, -0.5, 0)]


def pose(tilt, mass_kg=1.5, sign=1):
    in_tool = Rotation.from_rotvec(tilt).inv().apply(GRAVITY)
    weight = mass_kg * Rotation.from_rotvec(MOUNTING).inv().apply(in_tool)
    return StillPose(
        in_tool, sign * (weight + OFFSET_N), sign * (np.cross(CENTER_M, weight) + OFFSET_NM)
    )


@given(st.floats(0.05, 10.0), st.tuples(*[st.floats(-3.0, 3.0)] * 3))
def test_the_tool_is_found_and_then_weighs_nothing_at_any_orientation(mass_kg, turn):
    result = calibrate([pose(tilt, mass_kg) for tilt in TILTS], MOUNTING, 0.5, "fri.sensor")
    assert result.tool.mass_kg == pytest.approx(mass_kg)
    assert result.tool.center_in_sensor_m == pytest.approx(CENTER_M)
    assert result.residual_n < 1e-9
    sensor = SensorSettings(
        address="localhost", rotation_in_tool_rad=MOUNTING, position_in_tool_m=(0.01, 0.0, -0.05)
    )
    base_from_tool = tuple(Rotation.from_rotvec(turn).as_matrix().ravel())
    force_n, torque_nm = map(tuple, pose(turn, mass_kg)[1:])
    load = Payload(sensor, result.tool, GRAVITY).contact(force_n, torque_nm, base_from_tool)
    assert np.abs(load).max() < 1e-9


def test_a_bare_sensor_has_no_mass():
    tool = calibrate([pose(tilt, 0.0) for tilt in TILTS], MOUNTING, 0.5, "fri.sensor").tool
    assert (tool.mass_kg, *tool.offset_nm) == pytest.approx((0.0, *OFFSET_NM))


@pytest.mark.parametrize(
    ("tilts", "words"),
    [
        (TILTS[:3], "at least 4"),
        ([(0, 0, turn) for turn in range(5)], "cannot determine"),
        (np.multiply(TILTS, 0.1), "cannot determine"),
        ([(0, 0, 0), (0, 0, 0), (1.5, 0, 0), (1.5, 0, 0)], "cannot determine"),
    ],
)
def test_poses_that_cannot_determine_the_tool_are_refused(tilts, words):
    with pytest.raises(InvalidInputError, match=words):
        calibrate([pose(tilt) for tilt in tilts], MOUNTING, 0.5, "fri.sensor")


def test_a_wrong_mounting_or_sign_is_named_with_its_cure():
    with pytest.raises(InvalidInputError, match=r"with fri.sensor.rotation.* = \[0.2, -0.1, 0.9\]"):
        calibrate([pose(tilt) for tilt in TILTS], (0.0, 0.0, 0.0), 0.5, "fri.sensor")
    with pytest.raises(InvalidInputError, match=r"sign reversed and .*\[0.2, -0.1, 0.9\]"):
        calibrate([pose(tilt, sign=-1) for tilt in TILTS], MOUNTING, 0.5, "fri.sensor")


@pytest.mark.parametrize("touch", [{"force_n": (9.0, 0.0, 0.0)}, {"torque_nm": (0.0, 0.0, 1.0)}])
def test_a_touch_in_one_pose_is_refused(touch):
    poses = [pose(tilt) for tilt in TILTS]
    ((name, extra),) = touch.items()
    poses[2] = poses[2]._replace(**{name: getattr(poses[2], name) + extra})
    with pytest.raises(InvalidInputError, match="keep hands and cables off"):
        calibrate(poses, MOUNTING, 0.5, "fri.sensor")


def test_the_file_round_trips_and_one_from_a_later_release_leaves_the_tool_uncalibrated(tmp_path):
    tool = calibrate([pose(tilt) for tilt in TILTS], MOUNTING, 0.5, "fri.sensor").tool
    path = tmp_path / "tool-calibration.toml"
    save_calibration(tool, path)
    assert load_calibration(path) == tool
    path.write_text(path.read_text().replace("version = 1", "version = 2"))
    settings = FriSettings(sensor=SensorSettings(address="localhost")).in_folder(tmp_path)
    source = WrenchSource(settings, None)
    assert source.payload is None
    assert "version" in source.uncalibrated
