"""docs/franka.md at the command line, with the example's settings. `.ci/franka` runs it."""

import json
import os
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from robot_io.control import compiled
from robot_io.emulation import EmulatedFault, Emulation, FaultKind, RunningEmulator
from robot_io.emulator.values import TOOL_MASS_KG
from robot_io.sim.values import SceneSetup
from service.cli.main import app
from tests.service.harness import Server, eventually

pytestmark = pytest.mark.skipif(
    not os.environ.get("CSKILL_FRANKA_REQUIRED"), reason="slow; .ci/franka runs it"
)

EXAMPLE = Path(__file__).parents[3] / "examples" / "cell-franka.toml"
JOB = "format_version: 1\nsteps:\n  - move: {by_m: [0, 0.01, 0]}\n"


@pytest.fixture
def emulator(require):
    require("pylibfranka", "franky_sim")
    setup = SceneSetup(offset_m=(0.0, 0.0, 0.15))
    with RunningEmulator("franka", Emulation(setup=setup, lock_step=True, speed=2.0)) as emulator:
        yield emulator


def example(emulator, folder, with_sensor):
    section, text = emulator.section(folder), EXAMPLE.read_text()
    text = text.replace("<THE CONTROL BOX'S ADDRESS>", section["address"])
    sensor = "".join(f"{name} = {json.dumps(v)}\n" for name, v in section["sensor"].items())
    text = re.sub(r"(?s)\[franka.sensor].*?\n\n", f"[franka.sensor]\n{sensor}" * with_sensor, text)
    return text.replace("priority = 80", "priority = 0").replace("memory = true", "memory = false")


def command(server, *arguments, exit_code=0):
    result = CliRunner().invoke(app, [*map(str, arguments), "--server", server.address])
    assert (result.exit_code != 0) == bool(exit_code), result.output
    return result.stdout if exit_code == 0 else f"{result.output} {result.exception}"


def grades(server, *options):
    report = json.loads(command(server, "check", "--duration-s=0.5", "--json", *options))
    return {each["subject"]: each["grade"].split("_", 1)[1] for each in report["findings"]}


def test_with_a_sensor(emulator, tmp_path):
    with Server(tmp_path / "data", config=example(emulator, tmp_path, True)) as server:
        eventually(lambda: "calibrate" in server.state().reason)
        found = json.loads(command(server, "calibrate", "--move", "--json"))
        assert found["result"]["tool"]["mass_kg"] == pytest.approx(TOOL_MASS_KG, abs=0.02)
        found = grades(server, "--move")
        for subject in ("link", "arm", "estimate", "load data", "sensor", "calibration", "motion"):
            assert found[subject] == "PASS", subject
        assert found["cycle"] == ("WARN" if compiled.obstacle() else "PASS")
        command(server, "record", "first", "--seconds=0.5")


def test_without_a_sensor_and_through_a_reflex(emulator, tmp_path):
    job = tmp_path / "job.yaml"
    job.write_text(JOB)
    with Server(tmp_path / "data", config=example(emulator, tmp_path, False)) as server:
        eventually(lambda: server.state().connected)
        assert grades(server)["link"] == "NOT_CHECKED"
        recorded = CliRunner().invoke(app, ["record", "--seconds=0.5", "--server", server.address])
        assert (recorded.exit_code, "sensor" in recorded.stderr) == (0, True), recorded.output
        command(server, "run", job)
        assert emulator.call("thresholds") == [80.0] * 3 + [15.0] * 3

        emulator.inject(EmulatedFault(kind=FaultKind.PROTECTIVE_STOP))
        eventually(lambda: "cartesian_reflex" in server.state().reason)
        assert "does not recover" in command(server, "clear-fault", exit_code=1)
        emulator.mend()
        assert "reflex" in command(server, "run", job, exit_code=1)
        command(server, "clear-fault")
        assert not emulator.state().commanding
        command(server, "run", job)
    assert (emulator.state().commanding, emulator.state().pendant) == (False, "")
