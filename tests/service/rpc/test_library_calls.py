"""Named, versioned primitives and jobs, and their way between cells."""

import pytest

from compliant_skills.v1 import run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from tests.service.harness import BRIEF, refused, result_of
from tests.service.recordings import inline, straight_move


def save(server, name, **changes):
    return server.skills.SavePrimitive(
        pb.SavePrimitiveRequest(name=name, primitive=BRIEF | changes)
    )


def save_job(server, name, *steps):
    return server.skills.SaveJob(pb.SaveJobRequest(name=name, job={"steps": steps}))


def test_a_job_keeps_the_version_that_it_was_saved_with(server):
    first = save(server, "pinned", force_cap_n=7).ref
    job = save_job(server, "pinning", {"stored": {"name": "pinned"}}).ref
    save(server, "pinned", force_cap_n=9)
    result = result_of(server.skills.ExecuteSequence(pb.ExecuteSequenceRequest(stored=job)))
    assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED
    (step,) = server.skills.GetRun(pb.GetRunRequest(run_name=result.run_name)).job.steps
    assert (step.copied_from, step.primitive.force_cap_n) == (first, 7)
    with refused("FAILED_PRECONDITION", "job 'pinning' version 1"):
        server.skills.DeletePrimitive(pb.DeletePrimitiveRequest(ref=first))
    server.skills.DeleteJob(pb.DeleteJobRequest(ref=job))
    server.skills.DeletePrimitive(pb.DeletePrimitiveRequest(ref=first))
    with refused("NOT_FOUND", "the latest is 2"):
        server.skills.GetPrimitive(pb.GetPrimitiveRequest(ref=first))


def test_a_version_number_is_never_used_again(server):
    ref = save(server, "renumbered").ref
    with refused("INVALID_ARGUMENT", "ref.version"):
        server.skills.DeletePrimitive(pb.DeletePrimitiveRequest(ref={"name": "renumbered"}))
    server.skills.DeletePrimitive(pb.DeletePrimitiveRequest(ref=ref))
    assert save(server, "renumbered").ref.version == 2


def test_names_stay_text_and_a_typo_gets_a_suggestion(server):
    name = "Größe '); DROP TABLE skills; -- 100%"
    ref = save(server, name).ref
    assert server.skills.GetPrimitive(pb.GetPrimitiveRequest(ref=ref)).stored.ref.name == name
    with refused("NOT_FOUND", "did you mean"):
        server.skills.GetPrimitive(pb.GetPrimitiveRequest(ref={"name": name[:-1]}))


@pytest.mark.parametrize("name", ["", " padded", "a\tb", "x" * 101])
def test_a_bad_name_is_refused(server, name):
    with refused("INVALID_ARGUMENT", "name"):
        save(server, name)


def test_lists_come_in_pages_newest_first(server):
    for _ in range(5):
        save(server, "paged")
    pages, token = [], ""
    while token or not pages:
        request = pb.ListPrimitivesRequest(name="paged", page_size=2, page_token=token)
        page = server.skills.ListPrimitives(request)
        pages.append([entry.version for entry in page.primitives])
        token = page.next_page_token
    assert pages == [[5, 4], [3, 2], [1]]
    with refused("INVALID_ARGUMENT", "page_token"):
        server.skills.ListRuns(pb.ListRunsRequest(page_token="²"))


def test_validation_lists_every_problem_and_execution_names_the_first(server):
    job = {"steps": [{"stored": {"name": "absent"}}, {"primitive": BRIEF, "force_cap_n": 900}]}
    problems = server.skills.ValidateJob(pb.ValidateJobRequest(job=job)).problems
    assert [problem.field for problem in problems] == ["steps[0].stored", "steps[1].force_cap_n"]
    with refused("NOT_FOUND", "job.steps[0].stored"):
        list(server.skills.ExecuteSequence(pb.ExecuteSequenceRequest(job=job)))
    with refused("NOT_FOUND", "job.steps[0].stored"):
        save_job(server, "unsound", *job["steps"])


def exported(server, job):
    return server.skills.ExportSkills(pb.ExportSkillsRequest(jobs=[{"name": job}])).archive


def test_an_import_never_overwrites_and_points_jobs_at_the_right_versions(server):
    save(server, "travelling", force_cap_n=4)
    save_job(server, "traveller", {"stored": {"name": "travelling"}})
    archive = exported(server, "traveller")
    request = pb.ImportSkillsRequest(archive=archive)
    again = server.skills.ImportSkills(request)
    assert [ref.version for ref in (*again.primitives, *again.jobs)] == [1, 1]

    request.archive.primitives[0].primitive.force_cap_n = 5  # as if from another cell
    other = server.skills.ImportSkills(request)
    assert [ref.version for ref in (*other.primitives, *other.jobs)] == [2, 2]
    (primitive,) = exported(server, "traveller").primitives
    assert (primitive.ref.version, primitive.primitive.force_cap_n) == (2, 5)


def test_an_edited_primitive_loses_the_evidence_for_what_it_was(server):
    request = pb.LearnPrimitiveRequest(name="edited", demonstrations=[inline(straight_move())])
    wanted = pb.ExportSkillsRequest(primitives=[server.skills.LearnPrimitive(request).ref])
    archive = server.skills.ExportSkills(wanted).archive
    archive.primitives[0].primitive.force_cap_n += 1.0
    (ref,) = server.skills.ImportSkills(pb.ImportSkillsRequest(archive=archive)).primitives
    assert not server.skills.GetPrimitive(pb.GetPrimitiveRequest(ref=ref)).stored.HasField(
        "learned"
    )


def test_an_import_is_all_or_nothing(server):
    good = {"ref": {"name": "half", "version": 1}, "primitive": BRIEF}
    stray = {"ref": {"name": "j"}, "job": {"steps": [{"stored": {"name": "half", "version": 7}}]}}
    for archive, words in (
        ({"format_version": 1, "jobs": [stray]}, "not in the archive"),
        ({"format_version": 3}, "format_version"),
    ):
        with refused("INVALID_ARGUMENT", words):
            server.skills.ImportSkills(
                pb.ImportSkillsRequest(archive={"primitives": [good]} | archive)
            )
    assert not server.skills.ListPrimitives(pb.ListPrimitivesRequest(name="half")).primitives


def test_an_imported_skill_meets_this_cells_limits(server):
    strong = {"ref": {"name": "strong"}, "primitive": BRIEF | {"force_cap_n": 400}}
    archive = {"format_version": 1, "primitives": [strong]}
    (ref,) = server.skills.ImportSkills(pb.ImportSkillsRequest(archive=archive)).primitives
    with refused("INVALID_ARGUMENT", "force_cap_n"):
        list(server.execute(stored=ref))
    result = result_of(server.execute(stored=ref, force_cap_n=10))
    assert result.outcome == run_pb2.OUTCOME_GOAL_REACHED


def import_again(server, archive):
    response = server.skills.ImportSkills(pb.ImportSkillsRequest(archive=archive))
    return [ref.version for ref in (*response.primitives, *response.jobs)]


def test_a_job_that_comes_home_leaves_its_primitives_later_versions_alone(server):
    save(server, "homing", force_cap_n=60)
    save_job(server, "homer", {"stored": {"name": "homing"}})
    for later_n in (10, 60, 10):
        save(server, "homing", force_cap_n=later_n)
        assert import_again(server, exported(server, "homer")) == [1, 1]
    assert (
        len(server.skills.ListPrimitives(pb.ListPrimitivesRequest(name="homing")).primitives) == 4
    )


def test_an_older_version_that_an_import_adds_does_not_stay_the_latest(server):
    save(server, "mixed", force_cap_n=10)
    primitives = [
        {"ref": {"name": "mixed", "version": version}, "primitive": BRIEF | {"force_cap_n": cap_n}}
        for version, cap_n in ((1, 60), (2, 10))
    ]
    job = {"ref": {"name": "mixer"}, "job": {"steps": [{"stored": p["ref"]} for p in primitives]}}
    archive = {"format_version": 1, "primitives": primitives, "jobs": [job]}
    assert import_again(server, archive) == import_again(server, archive) == [2, 3, 1]
