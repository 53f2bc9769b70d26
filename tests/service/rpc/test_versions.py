"""Which version runs, and how it is known in another cell."""

import json

import pytest

from compliant_skills import Client
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.job_pb2 import PrimitiveRef
from compliant_skills.v1.library_pb2 import JobRef, SkillArchive
from tests.service.harness import BRIEF, Server, refused, refused_as

HERE, THERE = (0.5, 0, 0.3, 1, 0, 0, 0), (0.4, 0, 0.3, 1, 0, 0, 0)


def save(client, name, *caps_n):
    for cap_n in caps_n:
        request = pb.SavePrimitiveRequest(name=name, primitive=BRIEF | {"force_cap_n": cap_n})
        client.stub.SavePrimitive(request)


def save_job(client, name, *steps, **fields):
    return client.stub.SaveJob(pb.SaveJobRequest(name=name, job={"steps": steps, **fields})).ref


def ran(client, skill):
    return client.stub.GetRun(pb.GetRunRequest(run_name=client.run(skill).run_name))


def test_the_latest_runs_until_one_is_pinned(client):
    save(client, "released", 1, 2)
    assert ran(client, "released").run.skill_version == 2
    assert client.library.pin("released").version == 2
    save(client, "released", 3)
    for skill in ("released", save_job(client, "releasing", {"stored": {"name": "released"}})):
        assert ran(client, skill).job.steps[0].primitive.force_cap_n == 2
    assert ran(client, PrimitiveRef(name="released", version=3)).run.skill_version == 3
    assert client.library.unpin("released").version == 3
    assert ran(client, "released").run.skill_version == 3


def test_a_roll_back_skips_drafts_and_what_was_rolled_back_from(client):
    library, name = client.library, "rolling"
    save(client, name, 1, 2, 3)
    assert library.roll_back(name, from_version=3).version == 2
    with refused_as("WRONG_STATE"):
        library.roll_back(name, from_version=3)
    save(client, name, 4, 5)
    library.pin(name, 5)
    assert [library.roll_back(name).version for _ in range(2)] == [2, 1]
    with refused_as("WRONG_STATE"):
        library.roll_back(name)
    with refused_as("NOT_FOUND"):
        library.pin(name, 6)
    with refused("FAILED_PRECONDITION"):
        client.stub.DeletePrimitive(pb.DeletePrimitiveRequest(ref={"name": name, "version": 1}))
    assert client.find(name).version == 1


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_the_pinned_version_leads_its_list_since_earlier_clients_run_the_first(client, size):
    name, listed, token = f"leading {size}", [], ""
    save(client, name, 1, 2, 3, 4)
    client.library.pin(name, 2)
    while token or not listed:
        request = pb.ListPrimitivesRequest(name=name, page_size=size, page_token=token)
        page = client.stub.ListPrimitives(request)
        assert len(page.primitives) <= size
        listed += [(each.version, each.active) for each in page.primitives]
        token = page.next_page_token
    assert listed == [(2, True), (4, False), (3, False), (1, False)]


def test_a_fingerprint_is_of_what_runs(client):
    save(client, "printed", 1, 2, 1)
    again, other, first = (each.fingerprint for each in client.library.versions("printed"))
    assert again == first != other
    for version, description in ((1, ""), (2, ""), (3, "in other words")):
        used = {"stored": {"name": "printed", "version": version}}
        save_job(client, "printer", used, description=description)
    again, other, first = (each.fingerprint for each in client.library.versions("printer"))
    assert again == first != other


def test_a_back_off_for_a_cause_keeps_its_primitive_too(client):
    save(client, "backing", 1)
    reaction = {"back_off": [{"stored": {"name": "backing"}}]}
    job = save_job(client, "backer", {"primitive": BRIEF, "on_no_click": reaction})
    (used,) = client.library.export_skills([job]).primitives
    assert used.ref == PrimitiveRef(name="backing", version=1)


def test_a_version_is_recognised_in_another_cell_and_its_waypoints_go_along(
    server, client, tmp_path
):
    save(client, "shipped", 1, 2, 3)
    for duration_s in (0.01, 0.02, 0.03, 0.04, 0.05):
        save_job(
            client, "ship", {"stored": {"name": "shipped"}}, {"wait": {"duration_s": duration_s}}
        )
    for name in ("ship's tray", "ship's bin"):
        client.save_waypoint(name, HERE)
    at_home, file = ran(client, JobRef(name="ship", version=4)).run, tmp_path / "ship.json"
    assert server.cskill("export-skills", file, "--job", "ship", "--version", 4).returncode == 0
    with Server(tmp_path / "data") as other, Client(other.address) as abroad:
        abroad.save_waypoint("ship's bin", THERE)
        imported = json.loads(other.cskill("import-skills", file, "--json").stdout)
        assert imported["differing_waypoints"] == ["ship's bin"]
        assert abroad.waypoints()["ship's bin"].position_m.x == THERE[0]
        assert abroad.waypoints()["ship's tray"] == client.waypoints()["ship's tray"]
        abroad.run("ship")
        (run,) = abroad.runs(fingerprint=at_home.fingerprint)
        assert (at_home.skill_version, run.skill_version) == (4, 1)

        # The job brings a later version along, which must not undo the roll-back.
        rolled = json.loads(server.cskill("rollback", "shipped", "--json").stdout)
        abroad.library.import_skills(client.library.export_skills(["shipped", "ship"]))
        assert ran(abroad, "shipped").run.fingerprint == rolled["fingerprint"]
        assert rolled["version"] == 2


def test_an_export_that_asks_for_no_waypoints_is_as_earlier_releases_wrote_it(client):
    save(client, "plain export", 1)
    client.save_waypoint("not asked for", HERE)
    request = pb.ExportSkillsRequest(primitives=[{"name": "plain export"}])
    archive = client.stub.ExportSkills(request).archive
    assert (archive.format_version, list(archive.waypoints)) == (1, [])


@pytest.mark.parametrize("bad", [{"name": "no pose"}, {"name": ""}, {"name": "sound"}])
def test_a_bad_waypoint_refuses_the_whole_import(client, bad):
    sound = {"name": "sound", "pose": {"position_m": {}, "orientation": {"w": 1}}}
    bad = bad if bad["name"] == "no pose" else sound | bad
    with refused_as("INVALID_INPUT"):
        client.library.import_skills(SkillArchive(format_version=2, waypoints=[sound, bad]))
    assert "sound" not in client.waypoints()
