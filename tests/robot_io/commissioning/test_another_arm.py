"""An arm that shares nothing with the FRI driver is checked through the same small interface."""

from dataclasses import dataclass
from typing import ClassVar

import pytest

from robot_io.commissioning.check import judge
from robot_io.commissioning.driver import ArmDriver
from robot_io.commissioning.findings import Grade, Observation
from robot_io.commissioning.margins import Joint, Kinematics, Margins
from robot_io.commissioning.settings import ArmSettings
from robot_io.robot import RobotStatus
from skills.geometry import IDENTITY, ZERO

CYCLE_S = 0.01


@dataclass(frozen=True, kw_only=True)
class OtherSettings(ArmSettings):
    SECTION: ClassVar[str] = "other"


class OtherArm(ArmDriver):
    def silence(self):
        return "the other arm is off"


def check(arm, cycles):
    status = RobotStatus(cycle_s=CYCLE_S)
    seen = Observation(before=status, after=status, probe=arm.probe())
    for position_m, estimate in cycles:
        arm.measure_load(CYCLE_S, CYCLE_S, position_m, IDENTITY, estimate)
        seen.add(arm.probe())
    return {finding.subject: finding for finding in judge(OtherSettings(), seen)}


@pytest.mark.parametrize(("sign", "grade"), [(1, Grade.PASS), (-1, Grade.FAIL)])
def test_its_estimates_sign_is_checked(sign, grade):
    pushes_n = [0.0] * 100 + [10.0] * 50
    cycles = [((push / 2000, 0, 0), ((sign * push, 0, 0), ZERO)) for push in pushes_n]
    found = check(OtherArm(OtherSettings()), cycles)
    assert (found["estimate sign"].grade, found["load data"].grade) == (grade, Grade.PASS)


def test_messages_name_its_own_section_and_its_own_silence():
    arm = OtherArm(OtherSettings())
    assert check(arm, [])["link"].detail == "the other arm is off"
    found = check(arm, [(ZERO, ((0.0, 0.0, -4.0), ZERO))] * 50)
    assert "other.max_resting_force_n" in found["load data"].detail
    assert "4.0 N" in arm.wrench.cannot_float()


def test_a_missing_estimate_is_a_fault_and_never_passes_for_no_load():
    arm = OtherArm(OtherSettings())
    arm.measure_load(CYCLE_S, CYCLE_S, ZERO, IDENTITY, (ZERO, ZERO))
    assert check(arm, [(ZERO, None)] * 50)["load data"].grade is Grade.NOT_CHECKED
    assert "no estimate" in arm.wrench_fault
    assert "no estimate" in arm.wrench.cannot_move()


def test_margins_follow_a_range_that_is_not_centred_on_zero():
    margins = Margins(Kinematics([Joint("4", -3.0, -0.2, 2.0)], (), lambda *_: ()), 0.1, 0.3)
    assert margins.nearest((-0.5,)) == (pytest.approx(0.2), "the limit of joint 4")
    nearing = [margins.closing_on((angle,)) for angle in (-2.85, -2.91, -2.95, -2.93)]
    assert nearing == ["", "", "the arm is nearing the limit of joint 4", ""]
