"""`cskill sim` with scenes that are data."""

import json
import shutil
from pathlib import Path

import pytest

from service.cli.commands import sim as commands
from service.rpc.status import UnavailableError
from tests.service.harness import cskill

FOLDER = Path(__file__).parents[2] / "fixtures/v1/scene"


def test_a_service_teaches_a_displaced_scene_and_opens_no_path(server):
    def sim(*arguments):
        return cskill("sim", *arguments, "--server", server.address)

    assert "Defects: obstacle, missing, no-click." in sim("list").stdout
    setup = ("pin-plain", "--fixture-offset-mm", "3,-2,1", "--fixture-turn-deg", "0,2,0")
    assert json.loads(sim("teach", *setup, "--hand-in-wrench", "--json").stdout)["truth"]["success"]
    assert not json.loads(sim("teach", *setup, "--defect", "missing", "--json").stdout)["truth"][
        "success"
    ]
    refused = sim("reset", FOLDER)
    assert refused.returncode == 2
    assert "CSKILL_SCENES" in refused.stderr


def test_scenes_are_listed_with_no_service_unless_one_was_named(monkeypatch, capsys):
    def unreachable(server):
        raise UnavailableError(f"cannot reach {server}")

    monkeypatch.setattr(commands, "simulation_service", unreachable)
    commands.list_scenes()
    assert "pin-plain: " in capsys.readouterr().out
    with pytest.raises(UnavailableError):
        commands.list_scenes(server="127.0.0.1:1")


def test_check_fails_a_judge_that_passes_a_defect(tmp_path):
    assert cskill("sim", "check", FOLDER).returncode == 0
    description = shutil.copytree(FOLDER, tmp_path / "lax") / "scene.toml"
    description.write_text(description.read_text().replace("0.0005]", "0.005]"))
    done = cskill("sim", "check", "./lax", cwd=tmp_path)
    assert done.returncode == 1
    assert "WRONG" in done.stdout
