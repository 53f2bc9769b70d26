import shutil
from pathlib import Path

import pytest

from benchmarks.tray import EXAMPLE, TAUGHT_AT_M
from compliant_skills import Client
from compliant_skills.v1 import skill_service_pb2 as pb
from tests.line.scenes import PRESS
from tests.service.harness import Server


@pytest.fixture(scope="session")
def tray_server(tmp_path_factory):
    """The tutorial's cell, up to where its tray is laid out. It also has the job `press`."""
    folder = Path(shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("line") / "tray"))
    settings = ("--config", str(folder / "signals.toml"))
    with Server(folder / "data", *settings) as server, Client(server.address) as client:
        taught = [
            client.sim.teach("pin-chamfered", fixture_offset_m=at_m, seed=seed).id
            for seed, at_m in enumerate(TAUGHT_AT_M, 1)
        ]
        client.learn(taught, "insert", {"symmetry_axis_in_tool": {"z": 1.0}})
        assert server.cskill("save-job", "fit", folder / "job.yaml").returncode == 0
        client.stub.SaveJob(pb.SaveJobRequest(name="press", job=PRESS))
        yield server


@pytest.fixture
def cell(tray_server):
    with Client(tray_server.address) as client:
        yield client
        client.stop()
        client.clear_hold()
        client.take_arm()
        tray_server.until_mode("READY")
