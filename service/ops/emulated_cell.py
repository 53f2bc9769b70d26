"""A cell that consists of an arm's emulator, as a settings file and as the demo's stage."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from compliant_skills import Client, ClientError
from compliant_skills.v1 import robot_pb2
from robot_io.arms import canonical_name
from robot_io.emulation import RunningEmulator
from robot_io.rig import LIMITS
from robot_io.sim.values import GroundTruth, SceneSetup
from skills.errors import NotReadyError

_PATIENCE_S, _POLL_S = 180.0, 0.02


def write_cell(arm: str, emulator: RunningEmulator, folder: Path, real_time: bool = False) -> Path:
    """Write a `cell.toml` for this emulator, whose data folder is `folder`. Returns its path."""
    name, path = canonical_name(arm), folder / "cell.toml"
    limits = vars(LIMITS) | {"workspace": vars(LIMITS.workspace)}
    cell = {"version": 1, "robot": name, "data_dir": ".", "limits": limits}
    if not real_time:  # in fast lock-step such a loop would never rest, and starve the service
        cell["real_time"] = {"priority": 0, "lock_memory": False}
    lines = _toml(cell | {name: emulator.section(folder)}, "")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


class Operator:
    """Does by the emulator's side what a person would do by a real arm's."""

    def __init__(self, emulator: RunningEmulator, client: Client) -> None:
        self._emulator, self._client = emulator, client

    def reset(self, setup: SceneSetup) -> None:
        self._emulator.reset(setup)
        settled_s = self._emulator.state().time_s + 0.2  # the driver forgets the last load
        self._until(lambda: self._emulator.state().time_s > settled_s)
        self._until(self._ready)

    def teach(self, setup: SceneSetup) -> Any:
        """Returns the stored demonstration's description."""
        self.reset(setup)
        with self._client.start_recording() as recording:
            if any(progress.elapsed_s > 0.0 for progress in recording):
                self._emulator.guide()
                self._until(
                    lambda: not (self._emulator.guiding() and self._client.state().run_name)
                )
            return recording.finish()

    def truth(self) -> GroundTruth:
        return self._emulator.state().truth

    def _ready(self) -> bool:
        with suppress(ClientError):  # the fault's cause is still there
            return self._client.clear_fault().mode == robot_pb2.ROBOT_MODE_READY
        return False

    def _until(self, done: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + _PATIENCE_S
        while not done():
            if time.monotonic() > deadline_s:
                raise NotReadyError(f"the emulated cell is stuck: {self._client.state().reason}")
            time.sleep(_POLL_S)


def _toml(table: Mapping[str, Any], path: str) -> Iterator[str]:
    """JSON's scalars and lists are TOML too."""
    for key, value in table.items():
        if not isinstance(value, Mapping):
            yield f"{key} = {json.dumps(value, ensure_ascii=False)}"
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield f"\n[{path}{key}]"
            yield from _toml(value, f"{path}{key}.")
