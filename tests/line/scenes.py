"""What happens round a bridge's caller, the same for both bridges."""

import math
import os
import re
import subprocess
import sys
import time

from benchmarks.bridges.programs import running
from compliant_skills.v1 import run_pb2
from tests.service.harness import eventually

_DOWN = {"translation": {"direction": {"z": 1}}, "force_cap_n": 20, "speed_m_per_s": 0.02}
PRESS = {
    "steps": [
        {"name": "press", "primitive": _DOWN | {"goal": {"elapsed_s": 120}, "timeout_s": 130}}
    ]
}


def assert_the_tray_is_done(server, cell, command):
    """`command` is a cell's program, which waits for Enter when it finds the cell on hold."""
    where = {"cwd": server.data_dir.parent, "env": os.environ | {"CSKILL_SERVER": server.address}}
    stage = (sys.executable, "stage.py")
    subprocess.run([*stage, "lay"], check=True, **where)
    with running(*stage, "hold", **where):
        said = subprocess.run(
            command, input="\n", stdout=subprocess.PIPE, text=True, check=False, **where
        )
    print(said.stdout)
    assert said.returncode == 0
    assert said.stdout.count("on hold") == 1
    assert re.findall(r"fitted|missing|handed over", said.stdout) == [
        *("fitted", "fitted", "missing", "handed over", "fitted", "fitted", "fitted")
    ]
    measures = cell.sim.truth().measures
    assert (measures["parts_seated"], measures["parts_dropped"]) == (5, 0)
    assert next(cell.runs({"serial": "1003"})).result.outcome == run_pb2.OUTCOME_TIMED_OUT
    assert server.events("arm released")


def stored_depth_m(cell, run_name):
    """What the service itself has on record for a run's last insertion."""
    attempts = cell.watch(run_name).attempts
    felt = [each.measured for each in attempts if each.step in ("insert", "step 1")][-1]
    return felt.depth_m if felt.HasField("depth_m") else None


def set_up_the_press(cell):
    cell.sim.reset("pin-plain", fixture_offset_m={"x": 0.02}, real_time_factor=1.0)


def force_n(cell):
    force = cell.state().tool.wrench.force_n
    return math.hypot(force.x, force.y, force.z)


def assert_a_signal_ends_the_press(cell, process, signal):
    """Send the signal once the tool presses on the plate."""
    eventually(lambda: force_n(cell) > 15.0)
    name, sent_s = cell.state().run_name, time.monotonic()
    process.send_signal(signal)
    result = cell.watch(name)
    print(f"at rest {time.monotonic() - sent_s:.2f} s after {signal.name}: {result.reason}")
    assert result.outcome == run_pb2.OUTCOME_CANCELLED
    assert result.duration_s < 15.0
    assert force_n(cell) < 5.0
