"""What names are taken for, and what they are never taken for."""

import numpy as np
import pytest

from robot_io.recordings import parse_format, read_recording
from skills.errors import InvalidInputError
from tests.robot_io.recordings.formats.test_arrays import ARRAYS, save_hdf5
from tests.robot_io.recordings.samples import (
    CLEAN,
    FORCE,
    HEADER,
    POSITION,
    QUATERNION,
    TIME,
    TORQUE,
    TURN,
    WRENCH,
    WRENCH_IN_BASE,
    assert_same,
    motion,
    numbered,
    read,
    table,
)

POSE, LOADS = "x,y,z,qx,qy,qz,qw", "fx,fy,fz,tx,ty,tz"
SIX = "x,y,z,roll,pitch,yaw"


def each(pattern, names):
    return ",".join(pattern.format(name) for name in names.split(","))


@pytest.mark.parametrize(
    "names",
    [
        f"X,Y,Z,x,y,z,w,{LOADS}",
        f"x,y,z,x,y,z,w,{LOADS}",
        f"{POSE},fx,fy,fz,tau_x,tau_y,tau_z",
        f"{POSE},{each('f_ext_{}', 'x,y,z')},{each('tau_ext_{}', 'x,y,z')}",
        f"{POSE},{each('force_ee_{}', 'x,y,z')},{each('torque_ee_{}', 'x,y,z')}",
        f"pos_x,pos_y,pos_z,q_i,q_j,q_k,q_w,{LOADS}",
        f"{numbered('ee_pos_xyzw[{}]', 7)},{numbered('forcetorque[{}]', 6)}",
        f"{each('pose_v2.{}', POSE)},{LOADS}",
        f"{each('/move_action/feedback.actual.{}', POSE)},{LOADS}",
    ],
)
def test_spellings(tmp_path, names):
    assert_same(read(tmp_path, table(f"t,{names}")))


def test_a_listed_quaternion_has_the_order_of_its_names_unless_one_is_given(tmp_path):
    header, wxyz = f"t,X,Y,Z,w,x,y,z,{LOADS}", QUATERNION[:, [3, 0, 1, 2]]
    listed = "[pose]\norientation = ['w', 'x', 'y', 'z']\n"
    assert_same(read(tmp_path, table(header, TIME, POSITION, wxyz, WRENCH), listed))
    assert_same(read(tmp_path, table(header), listed + "orientation_form = 'xyzw'"))


RATES = ["{}_dot", "{}_ddot", "{}_rate", "{}_vel", "v_{}", "{}_v", "{}'", "{} [m/s]", "{}_mm/s"]
RATES += ["d{}/dt", "delta_{}", "tcp_twist.{}", "tcp_{}_acc", "{} (mm/s^2)"]


@pytest.mark.parametrize("pattern", RATES)
def test_a_rate_of_change_is_never_a_pose(tmp_path, pattern):
    rates = each(pattern, SIX)
    with pytest.raises(InvalidInputError, match="found no pose"):
        read(tmp_path, table(f"t,{rates},{LOADS}", TIME, WRENCH, WRENCH), "pose.angle_unit='rad'")
    assert_same(read(tmp_path, table(f"{rates},{HEADER}", WRENCH, CLEAN)))


COMMANDS = [
    "cmd_{}",
    "{}_des",
    "{}_d",
    "D.{}_d",
    "target.{}",
    "action.{}",
    "{}_ref",
    "goal_{}",
    "SetPoint_{}",
]


@pytest.mark.parametrize("pattern", COMMANDS)
def test_a_command_is_never_a_measurement(tmp_path, pattern):
    pose, loads = each(pattern, POSE), each(pattern, LOADS)
    with pytest.raises(InvalidInputError, match="found no measured pose"):
        read(tmp_path, table(f"t,{pose},{LOADS}"))
    with pytest.raises(InvalidInputError, match="found no measured wrench"):
        read(tmp_path, table(f"t,{POSE},{loads}"))
    with pytest.raises(InvalidInputError, match="found no measured orientation"):
        read(tmp_path, table(f"t,x,y,z,{each(pattern, 'qx,qy,qz,qw')},{LOADS}"))
    both = f"{pose},{loads},t,{each('ee_{}', POSE)},{each('ati_{}', LOADS)}"
    assert_same(read(tmp_path, table(both, CLEAN[::-1, 1:], CLEAN)))


@pytest.mark.parametrize("pattern", ["D.{}", "d/{}", "log.D.{}", "D[2].{}", "trial_D.{}"])
def test_data_that_is_called_d_is_no_command(tmp_path, pattern):
    assert_same(read(tmp_path, table(each(pattern, HEADER))))


def test_a_format_can_ask_for_a_command(tmp_path):
    text = table(f"t,{each('target_{}', POSE)},{LOADS}")
    recording = read(tmp_path, text, "pose.source = 'target'")
    assert_same(recording)
    assert "suggests a command" in recording.warnings[0]


@pytest.mark.parametrize("format", ["", "sensor.position_m = [0, 0, 0.1]"])
@pytest.mark.parametrize("beside", ["a,b,c", "cmd_tx,cmd_ty,cmd_tz"])
def test_a_force_without_a_torque(tmp_path, format, beside):
    recording = read(tmp_path, table(f"t,{POSE},fx,fy,fz,{beside}"), format)
    assert_same(recording, np.hstack([CLEAN[:, :11], 0 * TORQUE]))
    assert "has no torque" in recording.warnings[0]


def test_a_force_alone_can_be_chosen_beside_a_whole_wrench(tmp_path):
    loads = motion(np.arange(119) / 100)
    save_hdf5(tmp_path / "log.h5", ARRAYS | {"cell/t": loads[:, 0], "cell/force": loads[:, 8:11]})
    assert_same(read_recording(tmp_path / "log.h5"))
    loads[:, 11:] = 0.0
    chosen = read_recording(tmp_path / "log.h5", parse_format("wrench.source = 'cell'"))
    assert_same(chosen, loads, atol=1e-4)


def test_a_position_called_tx_is_not_the_torque_too(tmp_path):
    text = table("t,tx,ty,tz,qx,qy,qz,qw,fx,fy,fz", CLEAN[:, :11])
    recording = read(tmp_path, text, "pose.position = ['tx', 'ty', 'tz']")
    assert_same(recording, np.hstack([CLEAN[:, :11], 0 * TORQUE]))


def test_a_position_without_an_orientation_is_read_on_request(tmp_path):
    text = table("t,x,y,z,fx,fy,fz", TIME, POSITION, TURN.apply(FORCE))
    with pytest.raises(InvalidInputError, match=r"(?s)found no orientation.*orientation = \[\]"):
        read(tmp_path, text)
    expected = np.hstack([TIME, POSITION, [[0, 0, 0, 1]] * 60, TURN.apply(FORCE), 0 * TORQUE])
    assert_same(read(tmp_path, text, "pose.orientation = []"), expected)


@pytest.mark.parametrize("pattern", ["{}_O", "O_{}", "{}_W", "{}_global", "base_{}"])
def test_a_frame_in_the_name_gets_a_question(tmp_path, pattern):
    text = table(f"t,{POSE},{each(pattern, LOADS)}", CLEAN[:, :8], WRENCH_IN_BASE)
    with pytest.raises(InvalidInputError, match=r"not in tool axes\.\nGive wrench\.frame"):
        read(tmp_path, text)
    assert_same(read(tmp_path, text, "wrench.frame = 'base'"))


@pytest.mark.parametrize("per_second", [10**9, 10**6])
def test_seconds_and_their_fraction_in_one_array(tmp_path, per_second):
    stamps = np.column_stack(divmod(np.arange(60) * per_second // 50, per_second))
    save_hdf5(tmp_path / "log.h5", ARRAYS | {"time": stamps + np.array([1_700_000_000, 0])})
    assert_same(read_recording(tmp_path / "log.h5"))


def test_times_in_a_group_of_their_own(tmp_path):
    loads = motion(np.arange(119) / 100)
    arrays = {
        "robot_state/pose_xyzw": CLEAN[:, 1:8],
        "robot_state/velocity": WRENCH,
        "robot_state/measured_force": loads[:, 8:11],
        "robot_state/measured_torque": loads[:, 11:],
        "timestamps/pose": TIME,
        "timestamps/velocity": TIME + 5,
        "timestamps/measured_force": loads[:, 0],
        "timestamps/measured_torque": loads[:, 0],
    }
    save_hdf5(tmp_path / "log.h5", arrays)
    assert_same(read_recording(tmp_path / "log.h5"), loads, atol=1e-4)


def test_a_question_names_the_file_that_it_is_about(tmp_path):
    (tmp_path / "ft.csv").write_text(table(LOADS, WRENCH))
    message = r"in \S*ft\.csv, found no time column\.\nGive wrench\.rate_hz"
    with pytest.raises(InvalidInputError, match=message):
        read(tmp_path, table(f"t,{POSE}", CLEAN[:, :8]), wrench_path=tmp_path / "ft.csv")
