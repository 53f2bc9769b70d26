"""Orientations, makers' logs, mountings, and the questions asked when a file cannot say."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robot_io.recordings import load_format, parse_format
from robot_io.recordings.table import BLOCK_SAMPLES
from skills.errors import InvalidInputError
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
    transforms,
)

WXYZ = QUATERNION[:, [3, 0, 1, 2]]
MATRIX_NAMES = ",".join(f"r{row}{column}" for row in "123" for column in "123")
ORIENTATIONS = {
    "named quaternion": ("qw,qx,qy,qz", WXYZ, ""),
    "names beat the option": ("qw,qx,qy,qz", WXYZ, 'orientation_form = "wxyz"'),
    "alternating signs": ("qx,qy,qz,qw", QUATERNION * (-1) ** np.arange(60)[:, None], ""),
    "numbered wxyz": ("q0,q1,q2,q3", WXYZ, 'orientation_form = "wxyz"'),
    "numbered xyzw": ("q1,q2,q3,q4", QUATERNION, 'orientation_form = "XYZW"'),
    "rotation vector": (
        "rx,ry,rz",
        TURN.as_rotvec(),
        'orientation_form = "rotation_vector"\nangle_unit = "rad"',
    ),
    "named rotation vector": ("rotvec_x_rad,rotvec_y_rad,rotvec_z_rad", TURN.as_rotvec(), ""),
    "matrix": (MATRIX_NAMES, TURN.as_matrix(), ""),
    "matrix by columns": (
        numbered("R{}", 9),
        TURN.as_matrix().mT,
        'orientation_form = "matrix_by_columns"',
    ),
    "kuka": ("A [°],B [°],C [°]", TURN.as_euler("ZYX", degrees=True), ""),
    "angles named by axis": (
        "Rz,Ry,Rx",
        TURN.as_euler("ZYX"),
        'euler = "kuka"\nangle_unit = "rad"',
    ),
    "yaw first": ("yaw_rad,pitch_rad,roll_rad", TURN.as_euler("ZYX"), 'euler = "intrinsic-zyx"'),
    "kuka by its size": ("A,B,C", TURN.as_euler("ZYX", degrees=True), ""),
    "roll, pitch, yaw": ("yaw_rad,pitch_rad,roll_rad", TURN.as_euler("xyz")[:, ::-1], ""),
    "zyz": (
        "e1,e2,e3",
        TURN.as_euler("ZYZ"),
        'orientation = "e1..3"\neuler = "intrinsic zyz"\nangle_unit = "rad"',
    ),
    "quaternion beside angles": ("qx,qy,qz,qw,roll,pitch,yaw", np.hstack([QUATERNION, FORCE]), ""),
}


def oriented(names, values):
    return table(f"t,x,y,z,{names},fx,fy,fz,tx,ty,tz", TIME, POSITION, values, WRENCH)


@pytest.mark.parametrize("form", ORIENTATIONS)
def test_every_form_of_orientation(tmp_path, form):
    names, values, keys = ORIENTATIONS[form]
    assert_same(read(tmp_path, oriented(names, values), f"[pose]\n{keys}"))


def test_kuka_angles_turn_about_z_then_the_new_y_then_the_newest_x(tmp_path):
    recording = read(tmp_path, oriented("A [deg],B [deg],C [deg]", [[90, 0, 90]] * 60))
    turn = Rotation.from_quat(recording.demonstration.quaternion_xyzw[0])
    assert np.allclose(turn.as_matrix(), [[0, 0, 1], [1, 0, 0], [0, 1, 0]])


def test_a_mirror_is_not_a_rotation(tmp_path):
    with pytest.raises(InvalidInputError, match=r"matrix at sample 0 \(line 2\) is not a rotation"):
        read(tmp_path, oriented(MATRIX_NAMES, -TURN.as_matrix()))


def test_universal_robots_log(tmp_path):
    names = [numbered(f"{name}_{{}}", 6) for name in ("target_TCP_pose", "actual_q")]
    names += [numbered(f"actual_TCP_{name}_{{}}", 6) for name in ("pose", "speed", "force")]
    blocks = (WRENCH, WRENCH, POSITION, TURN.as_rotvec(), WRENCH, WRENCH_IN_BASE)
    text = table(",".join(["timestamp", *names]), 5000 + TIME, *blocks).replace(",", " ")
    recording = read(tmp_path, text)
    assert_same(recording)
    assert "e-Series" in recording.warnings[0]


def test_an_e_series_torque_about_the_flange(tmp_path):
    flange_m = np.array([0.0, 0.0, -0.15])
    in_base = np.hstack([TURN.apply(FORCE), TURN.apply(TORQUE - np.cross(flange_m, FORCE))])
    header = f"timestamp,{numbered('actual_TCP_pose_{}', 6)},{numbered('actual_TCP_force_{}', 6)}"
    text = table(header, TIME, POSITION, TURN.as_rotvec(), in_base)
    recording = read(tmp_path, text, "[sensor]\nposition_m = [0, 0, -0.15]")
    assert_same(recording)
    assert recording.warnings == ()


@pytest.mark.parametrize(
    "wrenches",
    [
        {"O_F_ext_hat_K": -WRENCH_IN_BASE},
        {"K_F_ext_hat_K": -WRENCH},
        {"K_F_ext_hat_K": -WRENCH, "O_F_ext_hat_K": -WRENCH_IN_BASE},
    ],
    ids=["base", "stiffness frame", "both"],
)
def test_franka_reports_what_the_robot_exerts(tmp_path, wrenches):
    names = [numbered(f"{name}[{{}}]", 16) for name in ("O_T_EE_d", "O_T_EE", "F_T_EE")]
    names += [numbered(f"{name}[{{}}]", 6) for name in wrenches]
    poses = (transforms()[::-1].mT, transforms().mT, [np.eye(4)] * 60)
    assert_same(read(tmp_path, table(",".join(["time", *names]), TIME, *poses, *wrenches.values())))


def test_libfranka_counts_milliseconds(tmp_path):
    header = f"time,{numbered('O_T_EE_{}', 16)},{numbered('K_F_ext_hat_K_{}', 6)}"
    assert_same(read(tmp_path, table(header, range(0, 1200, 20), transforms().mT, -WRENCH)))


def test_frankas_zero_wrench_near_a_singularity_is_missing(tmp_path):
    wrench = -WRENCH_IN_BASE
    wrench[20:23] = 0.0
    header = f"time,{numbered('O_T_EE{}', 16)},{numbered('O_F_ext_hat_K{}', 6)}"
    recording = read(tmp_path, table(header, TIME, transforms().mT, wrench))
    assert_same(recording, atol=0.01)
    assert "3 samples whose wrench is all zeros" in recording.warnings[0]


def rostopic(frame, names, values, stamps=True):
    """As `rostopic echo -p` writes a topic of a simulation, whose times are small."""
    stamp_ns = np.arange(60) * 20_000_000 + 10**9
    fields = ["header.seq", "header.stamp", "header.frame_id", *names]
    header = ",".join(["%time", *(f"field.{name}" for name in fields)])
    arrival_ns = stamp_ns + np.arange(60) % 3 * 10**6 * stamps
    return table(header, arrival_ns, range(60), stamp_ns * stamps, [frame] * 60, values)


ROS_POSE = [f"pose.position.{a}" for a in "xyz"] + [f"pose.orientation.{a}" for a in "xyzw"]
ROS_WRENCH = [f"wrench.{part}.{axis}" for part in ("force", "torque") for axis in "xyz"]


@pytest.mark.parametrize("stamps", [True, False], ids=["stamped", "stamps left at zero"])
@pytest.mark.parametrize(("frame", "wrench"), [("tool0", WRENCH), ("base_link", WRENCH_IN_BASE)])
def test_rostopic_exports(tmp_path, frame, wrench, stamps):
    (tmp_path / "wrench.csv").write_text(rostopic(frame, ROS_WRENCH, wrench, stamps))
    pose = rostopic("base_link", ROS_POSE, CLEAN[:, 1:8], stamps)
    recording = read(tmp_path, pose, wrench_path=tmp_path / "wrench.csv")
    assert_same(recording)
    assert ("'tool0'" in "".join(recording.warnings)) == (frame == "tool0")


@pytest.mark.parametrize("in_base", [False, True])
def test_tip_sensor_weight_zeroing_sign_and_counts_together(tmp_path, in_base):
    """Builds what a tracker and a sensor would report for the clean motion, in the base."""
    tip_m, sensor_m, mass_m = np.array([[0.01, -0.2, 0.05], [0.0, -0.05, 0.04], [0.0, 0.01, -0.04]])
    to_tip, to_sensor = Rotation.random(2, rng=1)
    tracker = TURN * to_tip.inv()
    sensor = tracker * to_sensor
    tracker_at = POSITION - tracker.apply(tip_m)
    weight = np.array([0.0, -2.0, 0.0])
    force = WRENCH_IN_BASE[:, :3] + weight
    torque = WRENCH_IN_BASE[:, 3:] + np.cross(sensor.apply(mass_m), weight)
    torque += np.cross(tracker.apply(tip_m - sensor_m), WRENCH_IN_BASE[:, :3])
    zero = np.array([0.0, 0.0, -2.0])
    force = sensor.apply(force, inverse=True) - zero
    torque = sensor.apply(torque, inverse=True) - np.cross(mass_m, zero)
    if in_base:
        force, torque = sensor.apply(force), sensor.apply(torque)
    text = table(HEADER, TIME, tracker_at, tracker.as_quat(), (1.5 - force) * 1e6, -torque)

    def mount(position_m, turn):
        parts = ", ".join(f"{a} = {v}" for a, v in zip("xyzw", turn.as_quat(), strict=True))
        return f"position_m = {position_m.tolist()}\norientation = {{ {parts} }}"

    frame = "base" if in_base else "tool"
    format = f"""
        wrench = {{ sign = "by_tool", force_unit = 1e-6, frame = "{frame}" }}
        [tool]
        {mount(tip_m, to_tip)}
        [sensor]
        {mount(sensor_m, to_sensor)}
        force_offset_n = [1.5, 1.5, 1.5]
        [payload]
        weight_n = 2
        center_of_mass_m = {mass_m.tolist()}
        up_in_base = [0, 5, 0]
        zeroed_up_in_sensor = [0, 0, 1]
    """
    assert_same(read(tmp_path, text, format))


def test_taring_removes_an_unknown_offset(tmp_path):
    touched = CLEAN.copy()
    touched[:20, 8:] = 0.0
    text = table(HEADER, touched[:, :8], touched[:, 8:] + [3, -2, 1, 0.1, 0.2, 0.3])
    assert_same(read(tmp_path, text, "[sensor]\ntare_s = 0.3"), touched)
    trimmed = read(tmp_path, text, "[time]\nstart_s = 0.5\n[sensor]\ntare_s = 0.3")
    assert any("tared at start_s" in warning for warning in trimmed.warnings)


POSE_NAMES = ["x", "y", "z", "qx", "qy", "qz", "qw"]
AMBIGUOUS = {
    "quaternion order": (oriented("q0,q1,q2,q3", WXYZ), "xyzw or wxyz", ['"wxyz"']),
    "three angles": (
        oriented("rx [rad],ry [rad],rz [rad]", TURN.as_rotvec()),
        "rotation_vector or euler",
        ['"rotation_vector"'],
    ),
    "a wrench named for the base": (
        table(
            ",".join(["t", *POSE_NAMES, *(f"{name}_base" for name in HEADER.split(",")[8:])]),
            *(CLEAN[:, :8], WRENCH_IN_BASE),
        ),
        "not in tool axes",
        ['"base"'],
    ),
    "no time": (table(HEADER[2:], CLEAN[:, 1:]), "no time column", ["50"]),
    "time unit": (table("time" + HEADER[1:], range(0, 1200, 20), CLEAN[:, 1:]), "unit", ['"ms"']),
    "no header": (table(None), "no header", []),
    "two poses and two wrenches": (
        table(
            ",".join(
                ["t"]
                + [f"{arm}.pose.{name}" for arm in ("left", "right") for name in POSE_NAMES]
                + [f"{name}_{kind}" for kind in ("raw", "net") for name in HEADER.split(",")[8:]]
            ),
            *(TIME, CLEAN[::-1, 1:8], CLEAN[:, 1:8], WRENCH + 1, WRENCH),
        ),
        "pose could be 'left.pose' or 'right.pose'; the wrench could be 'fx_raw' or 'fx_net'",
        ['"right"', '"net"'],
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_an_ambiguous_file_shows_a_format_that_reads_it_once_filled_in(tmp_path, case):
    text, message, answers = AMBIGUOUS[case]
    with pytest.raises(InvalidInputError, match=message) as error:
        read(tmp_path, text)
    format = str(error.value).partition("starting from this one:")[2]
    for answer in answers:
        format = format.replace('"?"', answer, 1)
    assert_same(read(tmp_path, text, format))


def test_small_angles_could_be_in_either_unit(tmp_path):
    with pytest.raises(InvalidInputError, match="unit of the angles"):
        read(tmp_path, oriented("roll,pitch,yaw", TORQUE))


def test_columns_by_name_in_any_language(tmp_path):
    header = "Zeit,Ost,Nord,Höhe,i,j,k,r,K1,K2,K3,D1,D2,D3"
    format = """
        time.column = "zeit"
        pose = { position = ["Ost", "Nord", "Höhe"], orientation = ["r", "i", "j", "k"], orientation_form = "wxyz" }
        wrench = { force = "K1..3", torque = "D" }
    """  # noqa: E501
    assert_same(read(tmp_path, table(header), format))
    with pytest.raises(InvalidInputError, match="no column 'Nort'; did you mean 'Nord'"):
        read(tmp_path, table(header), format.replace("Nord", "Nort"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "version: is 2, but this release reads version 1"),
        ("[pose]\nposition_units = 'mm'", "did you mean 'position_unit'"),
        ("[pose]\nposition_unit = 'N'", "pose.position_unit: 'N' is not a unit of length"),
        ("[pose]\neuler = 'zyx'", "pose.euler: must be kuka"),
        ("[time]\nrate_hz = 0", "time.rate_hz: must be at least"),
        ("[tool]\norientation = [1, 0, 0, 0]", "tool.orientation: must be a table with the keys x"),
        ("[tool]\nposition_m = [0, 0, 120]", "tool.position_m: must be within"),
        ("[payload]\nup_in_base = [0, 0, 1]", "payload.weight_n: is required"),
    ],
)
def test_a_wrong_format_names_the_key(text, message):
    with pytest.raises(InvalidInputError, match=f"rig.toml: .*{message}"):
        parse_format(text, "rig.toml")


def test_an_empty_format_file_is_a_mistake(tmp_path):
    (tmp_path / "rig.toml").touch()
    with pytest.raises(InvalidInputError, match=r"rig\.toml: is empty"):
        load_format(tmp_path / "rig.toml")


def test_a_recording_of_many_blocks(tmp_path):
    samples = motion(np.arange(2 * BLOCK_SAMPLES + 5) / 5000)
    turns = Rotation.from_quat(samples[:, 4:8])
    in_base = [turns.apply(samples[:, 8:11]), turns.apply(samples[:, 11:])]
    pose = np.hstack([samples[:, 1:4], turns.as_rotvec()])
    header = f"t,{numbered('actual_TCP_pose_{}', 6)},{numbered('actual_TCP_force_{}', 6)}"
    recording = read(tmp_path, table(header, samples[:, 0], pose, *in_base), "time.start_s = 5e-4")
    assert_same(recording, samples[3:])
    path_m = np.linalg.norm(np.diff(samples[3:, 1:4], axis=0), axis=1).sum()
    assert recording.inspection.path_length_m == pytest.approx(path_m)
