"""Plays the world round the robot, in simulation or on the emulated arm. See docs/tutorial.md.

python stage.py lay     Lays out a tray, and writes what a camera would see to camera.json.
python stage.py stop    Waits until a part is half way in, and calls Stop.
python stage.py hold    Likewise, but puts the cell on hold.
python stage.py count   Says how many parts were let go in their seat, by the scene's geometry.
"""

import json
import os
import sys
import time
from pathlib import Path

import grpc

from compliant_skills import Client
from compliant_skills.v1 import emulator_service_pb2 as emulated
from compliant_skills.v1.emulator_service_pb2_grpc import EmulatorServiceStub

POCKETS_M = [(0.06 + 0.03 * (n % 3), 0.03 * (n // 3), 0.0) for n in range(6)]  # from the start
EMPTY = 2  # the third pocket
SETUP = {
    "scene": "pin-chamfered",
    "fixture_offset_m": {"x": 0.002, "y": -0.001},  # the camera is this far out
    "sensor_drift_n_per_s": {"x": 0.002, "z": 0.005},
    "parts": {
        "mass_kg": 2.0,
        "center_in_tool_m": {"z": 0.1},
        "places_m": [{"x": x, "y": y} for n, (x, y, _) in enumerate(POCKETS_M) if n != EMPTY],
    },
}
CAMERA = Path("camera.json")


def emulator() -> EmulatorServiceStub:
    address = os.environ.get("CSKILL_EMULATOR", "127.0.0.1:50052")
    return EmulatorServiceStub(grpc.insecure_channel(address))


def lay(client: Client) -> None:
    if client.state().simulated:
        client.sim.reset(real_time_factor=2.0, **SETUP)
        start = client.state().tool.pose
    else:
        start = emulator().ResetEmulator(emulated.ResetEmulatorRequest(setup=SETUP)).state.pose
        time.sleep(1.0)  # until the service has seen that the arm was taken
        client.clear_fault()
    at, q = start.position_m, start.orientation
    hole, *parts = (
        [at.x + x, at.y + y, at.z + z, q.x, q.y, q.z, q.w] for x, y, z in [(0, 0, 0), *POCKETS_M]
    )
    CAMERA.write_text(json.dumps({"hole": hole, "parts": parts}))


def until_half_way(client: Client) -> None:
    half_way_m = json.loads(CAMERA.read_text())["hole"][2] - 0.02
    while client.state().tool.pose.position_m.z > half_way_m:
        time.sleep(0.02)


def stop(client: Client) -> None:
    until_half_way(client)
    client.stop()


def hold(client: Client) -> None:
    until_half_way(client)
    client.hold("somebody wants a look")


def count(client: Client) -> None:
    if client.state().simulated:
        truth = client.sim.truth()
    else:
        truth = emulator().GetEmulatorState(emulated.GetEmulatorStateRequest()).state.truth
    print(f"{truth.measures['parts_seated']:g} seated, {truth.measures['parts_dropped']:g} dropped")


if __name__ == "__main__":
    actions = {"lay": lay, "stop": stop, "hold": hold, "count": count}
    if len(sys.argv) != 2 or sys.argv[1] not in actions:
        raise SystemExit(__doc__)
    with Client() as connected:
        actions[sys.argv[1]](connected)
