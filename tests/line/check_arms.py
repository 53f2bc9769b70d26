"""Handing over each arm, through its driver and against its emulator. `.ci/line` runs this."""

import math
from contextlib import contextmanager

import pytest

from compliant_skills import Client
from compliant_skills.v1 import robot_pb2, run_pb2
from compliant_skills.v1.job_pb2 import Job
from robot_io.emulation import Emulation, RunningEmulator
from robot_io.sim.values import SceneSetup
from robot_io.ur.script import Script
from service.ops.emulated_cell import write_cell
from tests.service.harness import Server, eventually, refused_as

ARMS = ["lwr", "franka", "ur"]


def above(height_m):
    return SceneSetup(scene="peg", offset_m=(0.0, 0.0, height_m))


@contextmanager
def cell(arm, folder, settings=""):
    with RunningEmulator(arm, Emulation(setup=above(0.05), lock_step=True, speed=2.0)) as emulator:
        path = write_cell(arm, emulator, folder)
        path.write_text(f"{settings}\n{path.read_text()}")
        with Server(folder, "--config", str(path)) as server, Client(server.address) as client:
            server.until_mode("READY")
            yield emulator, client


def after(emulator, duration_s):
    until_s = emulator.state().time_s + duration_s
    eventually(lambda: emulator.state().time_s > until_s, 60.0)
    return emulator.state()


@pytest.mark.parametrize("arm", ARMS)
def test_the_arm_is_handed_over_moved_by_another_and_taken_back_without_a_jump(arm, tmp_path):
    with cell(arm, tmp_path) as (emulator, client):
        client.jog((0.0, 0.0, 0.005))
        before = emulator.state()
        assert before.commanding
        state = client.release_arm()
        assert state.connected == (arm == "lwr")  # the others have room for only one client
        eventually(lambda: not emulator.state().commanding)
        assert math.dist(emulator.state().pose.position_m, before.pose.position_m) < 0.0005
        with refused_as("ARM_RELEASED"):
            client.jog((0.0, 0.0, 0.005))

        emulator.reset(above(0.12))
        left_m = emulator.state().pose.position_m
        state = client.take_arm()
        assert (state.mode, state.commanding) == (robot_pb2.ROBOT_MODE_READY, True), state.reason
        taken = after(emulator, 1.0)
        assert taken.commanding
        assert math.dist(taken.pose.position_m, left_m) < 0.0005
        client.jog((0.0, 0.0, -0.005))
        assert emulator.state().pose.position_m[2] == pytest.approx(left_m[2] - 0.005, abs=0.0015)


@pytest.mark.parametrize("arm", ARMS)
def test_a_per_run_cell_has_the_arm_only_during_a_run(arm, tmp_path):
    with cell(arm, tmp_path, "take_arm_per_run = true") as (emulator, client):
        for height_m in (0.08, 0.11):
            assert not emulator.state().commanding
            emulator.reset(above(height_m))
            left_m = emulator.state().pose.position_m
            with client.start(Job(steps=[{"wait": {"duration_s": 500}}])) as run:
                next(progress for progress in run if progress.elapsed_s > 0.5)
                now = emulator.state()
            assert now.commanding
            assert math.dist(now.pose.position_m, left_m) < 0.0005
            assert run.result.outcome == run_pb2.OUTCOME_CANCELLED
            eventually(lambda: not emulator.state().commanding)
            assert client.state().mode == robot_pb2.ROBOT_MODE_READY


def test_a_ur_is_not_taken_from_a_program_that_is_running(tmp_path):
    with cell("ur", tmp_path) as (emulator, client):
        client.release_arm()
        other = Script(emulator.section(tmp_path)["address"], watchdog_s=100.0)
        try:
            eventually(lambda: other.problem() or not other.busy)
            assert not other.busy
            with refused_as("ARM_IN_USE"):
                client.take_arm()
            assert client.state().HasField("released")
        finally:
            other.stop()
            assert other.ended(30.0)
        after(emulator, 0.1)
        assert client.take_arm().commanding
