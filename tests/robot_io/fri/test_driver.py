"""The driver against a controller that is scripted datagram by datagram, over real UDP."""

import math
import re
import socket
import struct
import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from robot_io.control.loop import ControlLoop
from robot_io.emulator import wire
from robot_io.fri import link, signals
from robot_io.fri.settings import FriSettings, Handshake, Mirror
from robot_io.netft.settings import SensorSettings
from skills.cell import CellLimits
from skills.control.checks import check_cell
from skills.control.signals import Command, Measurement, NoMeasurement
from skills.errors import InvalidInputError, NotReadyError
from skills.program import Action, OneAction
from skills.spatial import Frame
from skills.tasks import Move
from tests.robot_io.fri.golden import golden

SETTLED = FriSettings(
    listen="127.0.0.1:0",
    cycle_s=0.002,
    wrench_frame=Frame.TOOL,
    estimate_sign=1,
    link_timeout_s=0.02,
)
POSE = [[0.0, -1.0, 0.0, 0.5], [1.0, 0.0, 0.0, 0.1], [0.0, 0.0, 1.0, 0.3]]  # turned 90° about z
ENGAGE = Command(engage=True)


class Script:
    def __init__(self, stack, settings):
        self.robot = stack.enter_context(closing(settings.open()))
        self.socket = self.another(stack)
        self.record = record = wire.blank_measurement()
        record["state"], record["quality"], record["control"], record["power"] = 1, 3, 2, 0x7F
        record["desiredMsrSampleTime"] = 0.002
        record["msrJntPos"] = (0.0, 0.5, 0.0, -1.5, 0.0, 1.0, 0.0)
        record["msrCartPos"] = record["cmdCartPos"] = POSE

    def another(self, stack, host="127.0.0.1"):
        udp = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        udp.bind((host, 0))
        udp.connect(self.robot.address)
        udp.setblocking(False)
        return udp

    def datagram(self, ahead=1, **fields):
        self.record["sendSeqCount"] = (int(self.record["sendSeqCount"]) + ahead) & 0xFFFF
        for name, value in fields.items():
            self.record[name] = value
        return self.record.tobytes()

    def answers(self):
        found = []
        while True:
            try:
                found.append(wire.read_command(self.socket.recv(1024)))
            except BlockingIOError:
                return found

    def cycle(self, command=Command(), **fields):
        self.socket.send(self.datagram(**fields))
        self.measurement = self.robot.read()
        if isinstance(self.measurement, Measurement):
            self.robot.write(command)
        (answer,) = self.answers()
        return answer

    def engage(self):
        assert self.cycle(ENGAGE)["intData"][0] == 1
        answer = self.cycle(ENGAGE, state=2)
        assert self.measurement.commanding
        return answer


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def script(stack):
    return Script(stack, SETTLED)


def test_with_no_settings_it_answers_the_golden_measurement_but_cannot_move(stack):
    script, gold = Script(stack, FriSettings(listen="127.0.0.1:0")), golden("measurement")
    script.socket.send(gold.datagram)
    script.robot.read()
    script.robot.write(ENGAGE)
    (answer,) = script.answers()
    assert answer["reflSeqCount"] == gold.values["sendSeqCount"]
    assert answer["cmdFlags"] == 0x3500
    assert answer["cartPos"].tolist() == gold.values["cmdCartPos"]
    assert np.allclose(
        answer["jntPos"], np.add(gold.values["cmdJntPos"], gold.values["cmdJntPosFriOffset"])
    )
    assert not answer["addTcpFT"].any()
    assert answer["intData"][0] == 0
    status = script.robot.status()
    assert "fri.cycle_s, fri.wrench_frame, fri.estimate_sign" in status.cannot_move
    assert status.hand_in_wrench


def test_both_counters_wrap_and_the_heartbeat_never_repeats(script):
    script.record["sendSeqCount"] = 65533
    script.robot._answers._sequence = 65532  # or this would take 65536 cycles
    answers = [script.cycle() for _ in range(5)]
    assert [a["reflSeqCount"] for a in answers] == [65534, 65535, 0, 1, 2]
    assert [a["sendSeqCount"] for a in answers] == [65533, 65534, 65535, 0, 1]
    assert len({a["intData"][1] for a in answers}) == 5
    assert script.robot.status().missed_cycles == 0


def test_after_a_stall_only_the_newest_is_answered_and_the_step_spans_the_gap(script):
    script.cycle()
    for _ in range(3):
        script.socket.send(script.datagram())
    assert script.cycle()["reflSeqCount"] == 5
    assert script.measurement.step_s == pytest.approx(0.008)
    assert script.robot.status().missed_cycles == 3


def test_strays_are_dropped_and_counted(script, stack):
    script.cycle()
    good = script.datagram(0)
    script.another(stack).send(script.datagram(0))
    for stray in (good, good[:-1], good + b"\0", good[:6] + b"\x05\x10" + good[8:]):
        script.socket.send(stray)
    assert script.cycle()["reflSeqCount"] == 2
    counters = script.robot.status().counters
    assert counters["dropped_wrong_sender"] == counters["dropped_out_of_order"] == 1
    assert counters["dropped_wrong_size_or_id"] == 3


def test_only_the_configured_controller_is_answered(stack):
    script = Script(stack, replace(SETTLED, controller="127.0.0.2"))
    script.socket.send(script.datagram())
    assert script.robot.read().fault is False
    assert "127.0.0.1 is, so set fri.controller" in script.robot.status().cannot_move
    script.socket = script.another(stack, "127.0.0.2")
    assert script.cycle() is not None


def test_silence_is_a_fault_once_and_a_restarted_controller_is_answered(script, stack):
    script.engage()
    assert script.robot.read() == NoMeasurement(
        "the FRI link is lost: no measurement for 0.02 s", True
    )
    assert script.robot.read().fault is False
    script.socket = script.another(stack)
    assert script.cycle(ahead=-1000, state=1)["intData"][0] == 0


@pytest.mark.parametrize(
    ("frame", "expected"),
    [(Frame.TOOL, [1, 2, 3, 0.3, 0.2, 0.1]), (Frame.BASE, [-2, 1, 3, 0.3, 0.1, -0.2])],
)
def test_the_wrench_goes_out_in_the_controllers_frame_and_order(stack, frame, expected):
    script = Script(stack, replace(SETTLED, wrench_frame=frame, estimate_sign=-1, filter_hz=0.0))
    script.engage()
    command = Command((1.0, 2.0, 3.0), (0.1, 0.2, 0.3), engage=True)
    answer = script.cycle(command, estExtTcpFT=np.negative(expected))
    assert np.allclose(answer["addTcpFT"], expected)
    assert np.allclose(answer["cartStiffness"], 0.01)
    assert np.allclose(script.measurement[3:5], command[:2])


def test_the_set_point_leaves_the_mirrored_pose_without_a_step_and_the_flags_stay(script):
    script.record["cmdCartPos"][0, 3] += 0.004
    answers = [script.cycle(), script.engage(), *(script.cycle(ENGAGE) for _ in range(130))]
    answers += [script.cycle() for _ in range(3)]  # handed back, but still in command mode
    xs = [a["cartPos"][3] for a in answers]
    assert (xs[0], xs[-1]) == pytest.approx((0.504, 0.5))
    assert np.abs(np.diff(xs)).max() < 5e-5
    assert {int(a["cmdFlags"]) for a in answers} == {0x3500}
    assert (answers[-1]["intData"][0], answers[-1]["cartStiffness"][0]) == (0, 2000)


def test_the_handshake_and_the_mirrored_pose_are_settings(stack):
    shake = Handshake(request_index=15, start_value=10, stop_value=20, strategy_index=14)
    script = Script(stack, replace(SETTLED, handshake=shake, mirror=Mirror.MEASURED))
    script.record["cmdCartPos"][0, 3] += 0.1
    assert script.cycle()["intData"][14:].tolist() == [20, 20]
    answer = script.cycle(ENGAGE)
    assert (answer["intData"][15], answer["cartPos"][3]) == (10, 0.5)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"quality": 1}, "quality is bad"),
        ({"control": 1}, "not in Cartesian impedance"),
        ({"power": 0}, "drives are off"),
        ({"error": 4}, "drive errors"),
        ({"desiredMsrSampleTime": 0.004}, "runs at 0.004 s"),
        ({"cmdCartPos": np.add(POSE, [0, 0, 0, 0.01])}, "17.3 mm"),
        ({"jacobian": np.array([[-0.1, 0.5, 0, 1, 0, 0]] * 7).T}, "Jacobian is in base axes"),
    ],
)
def test_command_mode_is_not_asked_of_an_unfit_controller(stack, fields, words):
    script = Script(stack, replace(SETTLED, handshake=Handshake(timeout_s=0.01)))
    assert not any(script.cycle(ENGAGE, **fields)["intData"][0] for _ in range(8))
    assert words in script.measurement.fault


STANFORD = Handshake(request_index=15, start_value=10, stop_value=20, strategy_index=14)
PRESS = Command((5.0, 0.0, 0.0), engage=True)


def test_a_program_that_sets_strategy_and_power_as_it_starts_is_asked_first(stack):
    script = Script(stack, replace(SETTLED, handshake=STANFORD))
    assert script.cycle(PRESS, control=1, power=0)["intData"][14:].tolist() == [20, 10]
    assert not script.robot.status().cannot_move
    answer = script.cycle(PRESS, state=2, control=2)
    assert (answer["intData"][15], answer["addTcpFT"].any()) == (10, False)
    assert (script.measurement.commanding, script.measurement.fault) == (False, "")
    assert script.cycle(PRESS, power=0x7F)["addTcpFT"][0] == 5.0


@pytest.mark.parametrize(("second", "words"), [(2, ""), (1, "not in Cartesian impedance")])
def test_a_start_in_another_strategy_drives_nothing_and_is_tried_once_more(stack, second, words):
    script = Script(stack, replace(SETTLED, handshake=STANFORD))
    script.cycle(PRESS, control=1)
    answers = [script.cycle(PRESS, state=2) for _ in range(200)]
    assert {(a["intData"][15], a["addTcpFT"].any()) for a in answers} == {(20, False)}
    assert [script.cycle(PRESS, state=1) for _ in range(110)][-1]["intData"][15] == 10
    assert script.cycle(PRESS, state=2, control=second)["addTcpFT"].any() == (not words)
    assert words in script.measurement.fault
    assert script.measurement.commanding == (not script.measurement.fault) == (not words)


def test_drives_that_never_come_on_end_the_request(stack):
    shake = Handshake(power_after_start=True, timeout_s=0.01)
    script = Script(stack, replace(SETTLED, handshake=shake))
    assert script.cycle(PRESS, power=0)["intData"][0] == 1
    assert not any(script.cycle(PRESS, state=2)["addTcpFT"].any() for _ in range(8))
    assert "drives are off" in script.measurement.fault


def test_a_change_of_strategy_under_way_is_a_fault(script):
    script.engage()
    assert script.cycle(PRESS, control=3)["intData"][0] == 0
    assert "not in Cartesian impedance" in script.measurement.fault


@pytest.mark.parametrize(("top", "words"), [(3.2, ""), (1.96, "joint A6 is nearing its top speed")])
def test_the_joints_top_speeds_are_a_setting(stack, top, words):
    script = Script(stack, replace(SETTLED, joint_top_speeds_rad_per_s=(top,) * 7))
    script.engage()
    script.record["msrJntPos"][6] += 2.0 * 0.002
    script.cycle(ENGAGE)
    assert script.measurement.limit == words


def test_a_pose_that_jumps_is_a_fault_and_the_controller_keeps_the_last_good_one(script):
    script.engage()
    answer = script.cycle(ENGAGE, msrCartPos=np.add(POSE, [0, 0, 0, 0.1]))
    assert script.measurement.fault is True
    assert (answer["intData"][0], answer["cartPos"][3], answer["cartStiffness"][0]) == (
        0,
        0.5,
        2000,
    )


@pytest.mark.parametrize("size_n", [1e6, math.inf, math.nan])
def test_no_wrench_past_the_controllers_limit_leaves_the_driver(script, size_n):
    script.engage()
    assert np.linalg.norm(script.cycle(Command((size_n, 0, 0), engage=True))["addTcpFT"]) < 150


words = st.one_of(
    st.binary(min_size=4, max_size=4), st.floats(width=32).map(struct.Struct("<f").pack)
)
edits = st.lists(st.tuples(st.integers(2, 130).map(lambda word: 4 * word), words), max_size=6)


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.lists(st.one_of(edits, st.binary(max_size=1000), st.randoms()), max_size=6))
def test_no_bytes_crash_the_loop_or_cause_a_non_finite_command(mishaps):
    with ExitStack() as stack:
        script = Script(stack, SETTLED)
        loop = ControlLoop(script.robot, SETTLED.cell())
        loop.controller.start(OneAction(Action(task=Move(by_m=(0.1, 0, 0)), timeout_s=9.0)))
        for index, mishap in enumerate([[], [], [], *mishaps, []]):
            datagram = bytearray(script.datagram(state=2 if index else 1))
            if isinstance(mishap, bytes):
                script.socket.send(mishap)
            elif isinstance(mishap, list):
                for offset, word in mishap:
                    datagram[offset : offset + 4] = word
            else:
                datagram[8:] = mishap.randbytes(908)
            script.socket.send(datagram)
            loop.cycle()
            assert index != 2 or loop.controller.commanding
            script.robot.status()
        script.socket.send(script.datagram(state=1))
        loop.cycle()
        assert "internal" not in loop.controller.fault
        for answer in script.answers():
            assert np.isfinite(np.frombuffer(answer.tobytes(), "<f4", offset=144)).all()
            assert np.linalg.norm(answer["addTcpFT"][:3]) < 150


def test_a_port_is_waited_for_while_its_last_owner_hands_back(monkeypatch):
    first = SETTLED.open()
    again = replace(SETTLED, listen=f"127.0.0.1:{first.address[1]}")
    threading.Timer(0.1, first.close).start()
    with closing(again.open()):
        monkeypatch.setattr(link, "_BIND_PATIENCE_S", 0.0)
        with pytest.raises(NotReadyError, match="cannot listen"):
            again.open()


@pytest.mark.parametrize(
    ("build", "field"),
    [
        (lambda: FriSettings(listen="49938"), "listen"),
        (lambda: FriSettings(controller="krc2.local"), "controller"),
        (lambda: FriSettings(cycle_s=2), "cycle_s"),
        (lambda: FriSettings(estimate_sign=0), "estimate_sign"),
        (lambda: FriSettings(joint_top_speeds_rad_per_s=(110,) * 7), "joint_top_speeds_rad_per_s"),
        (lambda: FriSettings(gravity_in_base_m_per_s2=(0, 0, -1)), "gravity_in_base_m_per_s2"),
        (lambda: Handshake(start_value=0), "start_value"),
        (lambda: SensorSettings(address=""), "address"),
        (
            lambda: SensorSettings(address="localhost", rotation_in_tool_rad=(0, 0, 90)),
            "rotation_in_tool_rad",
        ),
        (lambda: FriSettings().cell(CellLimits(max_force_n=150.0)), "limits.max_force_n"),
    ],
)
def test_unsound_settings_name_their_field(build, field):
    with pytest.raises(InvalidInputError) as caught:
        build()
    assert caught.value.field == field


@pytest.mark.parametrize("cycle_ms", range(1, 11))
def test_the_gains_pass_the_stability_check_at_every_cycle(cycle_ms):
    cell = FriSettings(cycle_s=cycle_ms / 1000).cell()
    check_cell(cell)
    assert cell.dynamics.hold_stiffness_n_per_m > 1000


def test_the_krl_program_is_labelled_and_agrees_with_the_defaults():
    program = files("robot_io.fri").joinpath("cskill_fri.src").read_text("ascii")
    shake, own = Handshake(), FriSettings()
    assert "NEVER RUN ON A CONTROLLER" in program
    assert f"asked = ($FRI_FRM_INT[{shake.request_index + 1}] == {shake.start_value})" in program
    assert f"heartbeat = $FRI_FRM_INT[{shake.heartbeat_index + 1}]" in program
    assert f"MAXFORCE = {{X {own.controller_max_force_n:g}," in program
    assert f"MARK = {signals.MARK << 16}" in program


def test_the_krl_program_inherits_no_limit_and_moves_only_to_clamped_positions():
    program = files("robot_io.fri").joinpath("cskill_fri.src").read_text("ascii")
    code = re.sub(";.*", "", program)
    limits = {"CPMAXDELTA", "MAXFORCE", "AXISMAXDELTA", "AXISMAXDELTATRQ"}
    assert limits <= set(re.findall(r"impedance\.(\w+) =", code))
    assert set(re.findall(r"\bPTP (\S+)", code)) == {"here"}
    assert set(re.findall(r"\bhere = (\w+)", code)) == {"cskill_inside"}
    for opening, closing_word in (("IF", "ENDIF"), ("WHILE", "ENDWHILE"), ("DEFFCT", "ENDFCT")):
        words = code.split()
        assert words.count(opening) == words.count(closing_word)
