import numpy as np
import pytest

from robot_io.emulator import wire
from robot_io.fri import codec
from tests.robot_io.fri.golden import AXES, golden


def test_the_driver_reads_the_golden_measurement():
    gold = golden("measurement")
    v, m = gold.values, codec.decode_measurement(gold.datagram)
    assert m == codec.FriMeasurement(
        sequence=v["sendSeqCount"],
        krl_outputs=v["intData"][2],
        krl_signals=v["intData"][3],
        flags=v["boolData"],
        state=codec.MONITOR,
        quality=3,
        cycle_s=v["desiredMsrSampleTime"],
        missed_answers=v["missCounter"],
        power=v["power"],
        strategy=codec.CARTESIAN_IMPEDANCE,
        drive_errors=v["error"],
        drive_warnings=v["warning"],
        joints_rad=tuple(v["msrJntPos"]),
        pose=tuple(v["msrCartPos"]),
        set_joints_rad=tuple(v["cmdJntPos"]),
        set_joint_offsets_rad=tuple(v["cmdJntPosFriOffset"]),
        set_pose=tuple(v["cmdCartPos"]),
        estimate=gold.six("data.estExtTcpFT"),
    )
    pose = gold.interpreted["data.msrCartPos"]
    assert codec.split_pose(m.pose) == (
        tuple(pose["position_m"]),
        tuple(np.ravel(pose["rotation_rows"])),
    )
    rows = gold.interpreted["data.jacobian_rows"]
    assert codec.decode_jacobian(gold.datagram) == tuple(tuple(rows[axis]) for axis in AXES)
    assert codec.is_plausible(m)


def test_the_driver_writes_the_golden_command():
    gold = golden("command")
    v = gold.values
    assert gold.datagram == codec.encode_command(
        sequence=v["sendSeqCount"],
        answered=v["reflSeqCount"],
        reals=tuple(v["realData"]),
        integers=v["intData"],
        flags=v["boolData"],
        joints_rad=tuple(v["jntPos"]),
        pose=tuple(v["cartPos"]),
        joint_torques_nm=tuple(v["addJntTrq"]),
        wrench=tuple(gold.six("cmd.addTcpFT")),
        joint_stiffness=tuple(v["jntStiffness"]),
        joint_damping=tuple(v["jntDamping"]),
        stiffness=tuple(gold.six("cmd.cartStiffness")),
        damping=tuple(gold.six("cmd.cartDamping")),
    )


def test_the_emulator_writes_the_golden_measurement():
    gold, record = golden("measurement"), wire.blank_measurement()
    for name, value in gold.values.items():
        if name not in ("packetSize", "datagramId"):
            record[name] = np.reshape(value, wire.MEASUREMENT[name].shape)
    record["estExtTcpFT"] = np.array(gold.six("data.estExtTcpFT"))[wire.XYZABC]
    assert record.tobytes() == gold.datagram


def test_the_emulator_reads_the_golden_command():
    gold = golden("command")
    record = wire.read_command(gold.datagram)
    assert {name: record[name].tolist() for name in wire.COMMAND.names} == gold.values
    assert tuple(record["addTcpFT"][wire.XYZABC]) == gold.six("cmd.addTcpFT")
    assert record["cmdFlags"] == wire.CARTPOS | wire.TCPFT | wire.CARTSTIFF | wire.CARTDAMP


@pytest.mark.parametrize(
    ("name", "read"), [("measurement", codec.decode_measurement), ("command", wire.read_command)]
)
def test_a_wrong_length_size_or_id_is_not_read(name, read):
    good = golden(name).datagram
    for bad in (
        b"",
        good[:-1],
        good + b"\0",
        good[:4] + b"\0\0" + good[6:],
        good[:7] + b"\0" + good[8:],
    ):
        assert read(bad) is None
