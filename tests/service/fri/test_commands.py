"""A first day at the command line, with the shipped settings and `cskill emulate`."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from typer.testing import CliRunner

from benchmarks.loop.bench import free_udp_address
from compliant_skills.v1 import commissioning_service_pb2 as commissioning_pb
from compliant_skills.v1 import skill_service_pb2 as skill_pb
from compliant_skills.v1.commissioning_service_pb2_grpc import CommissioningServiceStub
from robot_io.settings_file import load_settings, parse_settings
from service.cli.main import app
from service.config import Config
from skills.errors import InvalidInputError, NotReadyError
from tests.service.harness import Server, eventually

EXAMPLES = Path(__file__).parents[3] / "examples"


def command(*arguments, exit_code=0):
    result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.stdout


@contextmanager
def emulator(pc):
    arguments = f"--pc {pc} --listen 127.0.0.1:0 --rdt-port 0 --http-port 0 --lock-step --speed 3"
    launch = [sys.executable, "-m", "service.cli", "emulate", *arguments.split(), "--cycle-s=0.01"]
    with subprocess.Popen(launch, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(
                r"ports (\d+) and (\d+); listening on (\S+)", process.stderr.readline()
            ).groups()
        finally:
            process.terminate()
    assert process.returncode == 0


def test_check_calibrate_and_a_fault(tmp_path):
    pc = free_udp_address()
    with emulator(pc) as (rdt_port, http_port, address):
        config = (EXAMPLES / "cell-emulator.toml").read_text()
        config = config.replace("cycle_s = 0.002", "cycle_s = 0.01").replace(
            "timeout_s = 1.0", "timeout_s = 5.0"
        )
        config = config.replace(
            "http_port = 49180", f"http_port = {http_port}\nrdt_port = {rdt_port}"
        )
        with Server(tmp_path / "data", "--fri-listen", pc, config=config) as server:
            at, on = ("--server", server.address), ("--emulator", address)

            def grades(*options, exit_code):
                report = json.loads(
                    command(
                        "check", "--duration-s=0.5", "--json", *options, *at, exit_code=exit_code
                    )
                )
                return {
                    each["subject"]: (each["grade"], each["detail"]) for each in report["findings"]
                }

            eventually(lambda: "calibrate" in server.state().reason)
            eventually(lambda: server.state().counters["fri_quality"] == 3)
            unfit = grades(exit_code=1)
            assert [s for s, (grade, _) in unfit.items() if grade == "GRADE_FAIL"] == [
                "calibration"
            ]
            assert not server.state().commanding

            with pytest.raises(NotReadyError, match=r"not calibrated.*blocked"):
                command("calibrate", "--move", *at)  # the peg is in the mouth of its hole
            assert "calibrate" in server.state().reason
            with pytest.raises(NotReadyError, match=r"only [01] still poses"):
                command("calibrate", "--float", "--timeout-s=0.5", *at)
            command("emulate", "reset", "--offset-mm", "0,0,150", *on)
            server.until_mode("FAULT")
            command("clear-fault", *at)
            assert re.search(r"mass +0\.(79|80)\d kg", command("calibrate", "--move", *at))

            runs = len(server.events("run started"))
            request = commissioning_pb.CheckCellRequest(move=True, duration_s=2.0)
            checking = CommissioningServiceStub(server.channel).CheckCell.future(request)
            eventually(lambda: server.skills.Stop(skill_pb.StopRequest()) and checking.done())
            assert checking.result().findings[-1].detail == "stopped before it began"
            assert len(server.events("run started")) == runs

            fit = grades("--move", exit_code=0)
            assert fit["motion"][0] == "GRADE_PASS"
            assert "the way the arm moved" in fit["frame"][1]
            command("tare", *at)

            assert "saturate-sensor" in command("emulate", "fault", "saturate-sensor", *on)
            eventually(lambda: "saturated" in server.state().reason)
            state = json.loads(command("emulate", "mend", "--json", *on))["state"]
            assert (state["faults"], state["commanding"]) == ([], True)
            with pytest.raises(InvalidInputError, match=r"setup.defect"):
                command("emulate", "reset", "--defect", "melted", *on)
            with pytest.raises(InvalidInputError, match=r"setup.scene"):
                command("emulate", "reset", "moon", *on)
    with pytest.raises(NotReadyError, match="no emulator"):
        command("emulate", "state", *on)


def test_the_real_cells_example_is_refused_until_its_placeholders_are_filled():
    path = EXAMPLES / "cell-lwr.toml"
    with pytest.raises(InvalidInputError, match="IPv4"):
        load_settings(path, Config)
    config = parse_settings(re.sub("<[^>]*>", "127.0.0.1", path.read_text()), Config, path.name)
    assert not config.missing_limits + list(config.arm("fri").missing)
    assert config.cell().cycle_s == 0.002
