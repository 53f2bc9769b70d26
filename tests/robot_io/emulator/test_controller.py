"""The emulator against a careless PC, to show that it forgives what a controller would not."""

import math
import socket
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robot_io.emulator import wire
from robot_io.emulator.emulator import Emulator
from robot_io.emulator.values import EmulatorSettings, ToolPush
from robot_io.sim.scenes import SCENES, lesson
from robot_io.sim.values import SceneSetup
from skills.errors import InvalidInputError, NotReadyError
from skills.geometry import norm

FREE = SceneSetup(offset_m=(0.0, 0.0, 0.15))


class Pc:
    """Mirrors and follows the pose properly, except for what a test lays over its answers."""

    def __init__(self, stack, **changes):
        self.socket = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self.socket.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{self.socket.getsockname()[1]}"
        own = EmulatorSettings(setup=FREE, pc=address, rdt_port=0, http_port=0, **changes)
        self.emulator = stack.enter_context(closing(Emulator(own)))
        self.controller = self.emulator.controller
        self.answer = answer = np.zeros(1, wire.COMMAND)[0]
        answer["packetSize"], answer["datagramId"], answer["cmdFlags"] = 376, 0x1005, 0x3500
        answer["cartDamping"] = 0.7

    def cycles(self, count, silent=False, edit=lambda datagram: datagram, **fields):
        for _ in range(count):
            self.emulator.measure()
            datagram, sender = self.socket.recvfrom(1024)
            self.measurement = np.frombuffer(datagram, wire.MEASUREMENT)[0]
            answer = self.answer
            answer["reflSeqCount"] = self.measurement["sendSeqCount"]
            answer["cartPos"] = self.measurement["msrCartPos"].ravel()
            answer["intData"][1] += 1
            for name, value in fields.items():
                answer[name] = value
            if not silent:
                self.socket.sendto(edit(answer.tobytes()), sender)
            self.emulator.advance()
            self.emulator.collect()

    def start(self, **fields):
        self.cycles(70)
        self.answer["intData"][0] = 1
        self.cycles(40, **fields)
        return self


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def pc(stack):
    pc = Pc(stack).start()
    assert pc.controller.commanding
    return pc


def test_quality_is_earned_by_punctual_answers_only(stack):
    pc = Pc(stack)
    pc.cycles(75)
    assert pc.controller.quality == 1
    pc.answer["intData"][0] = 1
    for _ in range(10):
        pc.cycles(1, reflSeqCount=7)
        pc.cycles(11)
    assert (pc.controller.quality, pc.controller.commanding) == (2, False)
    pc.cycles(100)
    assert (pc.measurement["quality"], pc.measurement["state"]) == (3, 2)


def test_a_pose_that_is_not_mirrored_is_refused(stack):
    pc = Pc(stack).start(cartPos=np.eye(3, 4).ravel())
    assert (pc.controller.commanding, pc.controller.pendant) == (
        False,
        "cmd.cartPos not properly initialized",
    )


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"cmdFlags": 0x0500}, "cmdFlags changed"),
        ({"addTcpFT": (0, 0, 151, 0, 0, 0)}, "MAXFORCE"),
        ({"addTcpFT": math.nan}, "not finite"),
        ({"cartStiffness": 5001}, "out of range"),
        ({"cartPos": (1, 0, 0, 0.01, 0, -1, 0, 0.55, 0, 0, -1, 0.44)}, "interpolation"),
        ({"intData": [1] + [0] * 15}, "heartbeat"),
        ({"silent": True}, "communication quality"),
        ({"addTcpFT": (0, 0, 0, 3, 0, 0)}, "too fast"),
    ],
)
def test_a_breach_makes_it_fall_back_and_stay_there(pc, fields, words):
    pc.cycles(60, **fields)
    assert words in pc.controller.pendant
    pc.cycles(150, addTcpFT=0, cartStiffness=0, cmdFlags=0x3500)
    assert not pc.controller.commanding


def test_a_set_point_that_is_left_behind_passes_the_deviation_limit(stack):
    pc = Pc(stack, max_deviation_m=0.005).start()
    pc.cycles(100, cartPos=pc.answer["cartPos"].copy(), addTcpFT=(10, 0, 0, 0, 0, 0))
    assert pc.controller.pendant == "CPMAXDELTA exceeded"


def test_a_command_acts_one_cycle_late(pc):
    pc.cycles(1, addTcpFT=(50, 0, 0, 0, 0, 0))
    assert norm(pc.emulator.arm.velocity_m_per_s) < 1e-5
    pc.cycles(1)
    assert norm(pc.emulator.arm.velocity_m_per_s) > 5e-3


def test_a_slack_spring_brings_no_damping(pc):
    pc.emulator.arm.model.dof_frictionloss[:] = 0.0
    pc.emulator.push(ToolPush(force_in_base_n=(0.0, 0.0, 5.0), duration_s=0.2))
    pc.cycles(110, cartStiffness=0.01)
    speed = norm(pc.emulator.arm.velocity_m_per_s)
    pc.cycles(100)
    assert norm(pc.emulator.arm.velocity_m_per_s) > 0.9 * speed > 0.02


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 376), st.binary(max_size=40)), max_size=20))
def test_no_bytes_crash_it_or_reach_the_arm_unchecked(edits):
    with ExitStack() as stack:
        pc = Pc(stack).start()
        for at, junk in edits:
            pc.cycles(
                1, edit=lambda good, at=at, junk=junk: good[:at] + junk + good[at + len(junk) :]
            )
        pc.cycles(5)
        assert norm(pc.emulator.arm.velocity_m_per_s) < 1.0


@pytest.mark.parametrize("scene", SCENES)
def test_every_lesson_starts_within_reach(stack, scene):
    emulator = Pc(stack).emulator
    for setup in (*lesson(scene).teach_from, lesson(scene).try_from):
        emulator.reset(setup)
        emulator.advance()
        assert emulator.contact_n < 0.5
    with pytest.raises(NotReadyError, match="start a recording first"):
        emulator.guide()


def test_it_sends_to_loopback_only():
    with pytest.raises(InvalidInputError, match="loopback"):
        replace(EmulatorSettings(), pc="192.0.2.1:49938")
