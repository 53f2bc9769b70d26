"""The Modbus bridge with Debian's mbpoll as the PLC. `.ci/line` runs this."""

import signal
import subprocess
from contextlib import closing

import pytest

from benchmarks.bridges.plc import RUN, STATUS, Plc, Status
from benchmarks.bridges.programs import modbus_bridge, running
from compliant_skills.results import Grade
from compliant_skills.v1.refusal_pb2 import REFUSAL_UNAVAILABLE
from tests.line import scenes
from tests.service.harness import Server, eventually

pytestmark = pytest.mark.timeout(400)
# Starts job 1, and beats for as long as this one process lives.
PLC = """put() { mbpoll -q -1 -0 -p "$0" -r "$1" 127.0.0.1 "${@:2}" >/dev/null; }
put 0 65535 0 && put 1 1 1 1
for ((beat = 1; ; beat++)); do put 0 $beat; sleep 0.1; done"""


def test_the_tray(tray_server, cell):
    with modbus_bridge(tray_server.address, "--job=1=fit", "--plc-timeout=10") as (_, port):
        scenes.assert_the_tray_is_done(tray_server, cell, ["bash", "plc.sh", str(port)])
        with closing(Plc(port)) as plc:
            depth_m = scenes.stored_depth_m(cell, next(cell.runs()).name)
            assert bool(plc.scan().measured & 0b1000) == (depth_m is not None)
            assert plc.floats(128, 1)[0] == pytest.approx(depth_m or 0.0)


@pytest.mark.parametrize(("order", "flags"), [("high-first", ["-B"]), ("low-first", [])])
def test_mbpoll_reads_a_float_in_either_word_order(tray_server, order, flags):
    with modbus_bridge(tray_server.address, "--job=1=fit", f"--word-order={order}") as (_, port):
        command = ["mbpoll", "-1", "-0", "-p", str(port), "-t", "4:float", "-r", "120", *flags]
        assert "1234.57" in subprocess.check_output([*command, "127.0.0.1"], text=True)


@pytest.mark.parametrize("victim", ["plc", "bridge"])
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_the_arm_lets_go_when_either_dies_in_contact(tray_server, cell, victim, how):
    scenes.set_up_the_press(cell)
    with (
        modbus_bridge(tray_server.address, "--job=1=press", "--plc-timeout=2") as (bridge, port),
        running("bash", "-c", PLC, str(port), stderr=subprocess.DEVNULL) as plc,
    ):
        scenes.assert_a_signal_ends_the_press(cell, plc if victim == "plc" else bridge, how)
        if victim == "plc":
            with closing(Plc(port)) as later:
                eventually(lambda: later.read(STATUS + 4, 1) == [1])
                status = Status(*later.read(STATUS, len(Status._fields)))
            assert (status.result, status.heartbeat_lost) == (Grade.STOPPED, 1)


def test_a_plc_is_told_when_the_service_is_gone(tmp_path):
    with Server(tmp_path / "data") as server:
        address = server.address
    with modbus_bridge(address, "--job=1=fit") as (_, port), closing(Plc(port)) as plc:
        status = plc.order(RUN, 1)
    assert (status.result, status.refusal, status.state) == (5, REFUSAL_UNAVAILABLE, 0)
