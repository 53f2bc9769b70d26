"""Learns to fit a peg in the simulation, runs it, cancels a run and meets a refusal."""

import os
import sys
import uuid
from pathlib import Path

import grpc

from compliant_skills.v1 import job_pb2, learning_pb2, run_pb2
from compliant_skills.v1 import simulation_service_pb2 as sim_pb
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.simulation_service_pb2_grpc import SimulationServiceStub
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub

DEADLINE_S = 120  # a run that outlasts its call's deadline is cancelled


def connect(address: str) -> grpc.Channel:
    """With TLS and a token if CSKILL_CA_FILE and CSKILL_TOKEN_FILE are set."""
    if "CSKILL_CA_FILE" not in os.environ:
        return grpc.insecure_channel(address)
    authority = Path(os.environ["CSKILL_CA_FILE"]).read_bytes()
    token = Path(os.environ["CSKILL_TOKEN_FILE"]).read_text().strip()
    credentials = grpc.composite_channel_credentials(
        grpc.ssl_channel_credentials(authority), grpc.access_token_call_credentials(token)
    )
    return grpc.secure_channel(address, credentials)


def learn(skills: SkillServiceStub, sim: SimulationServiceStub) -> job_pb2.PrimitiveRef:
    # With a real arm, the ids come from RecordDemonstration or UploadDemonstration.
    lessons = sim.ListScenes(sim_pb.ListScenesRequest()).lessons
    lesson = next(lesson for lesson in lessons if lesson.scene == "peg")
    settings = learning_pb2.LearningSettings(
        center_in_tool_m=lesson.center_in_tool_m,
        symmetry_axis_in_tool=lesson.symmetry_axis_in_tool,
    )
    request = pb.LearnPrimitiveRequest(name="insert", settings=settings)
    for setup in lesson.teach_from:
        request.demonstrations.add(id=sim.Teach(sim_pb.TeachRequest(setup=setup)).demonstration.id)

    learned = skills.LearnPrimitive(request, timeout=DEADLINE_S)
    print(f"learned: {learned.summary}")
    for warning in learned.warnings:
        print(f"warning: {warning.message}")
    return learned.ref


def run(skills: SkillServiceStub, job: job_pb2.Job) -> None:
    for event in skills.ExecuteSequence(pb.ExecuteSequenceRequest(job=job), timeout=DEADLINE_S):
        if event.HasField("progress"):
            print(f"progress: {event.progress.elapsed_s:.2f} s {event.progress.step}")
    # A motion that failed is a result too: only the outcome tells.
    print(f"job: {run_pb2.Outcome.Name(event.result.outcome)}: {event.result.reason}")
    if event.result.outcome != run_pb2.OUTCOME_GOAL_REACHED:
        sys.exit("the job failed")


def cancel(skills: SkillServiceStub, job: job_pb2.Job) -> None:
    name = str(uuid.uuid4())  # a name finds the run again, and never moves the arm twice
    call = skills.ExecuteSequence(pb.ExecuteSequenceRequest(job=job, run_name=name))
    next(event for event in call if event.progress.step == "insert")
    call.cancel()
    # A cancelled call gives no result. This one ends once the arm is holding.
    *_, last = skills.WatchRun(pb.WatchRunRequest(run_name=name), timeout=DEADLINE_S)
    print(f"cancelled: {run_pb2.Outcome.Name(last.result.outcome)}: {last.result.reason}")


def be_refused(skills: SkillServiceStub, job: job_pb2.Job) -> None:
    request = pb.ExecuteSequenceRequest(job=job)
    request.limits.max_force_n = 900  # more than the cell allows
    try:
        list(skills.ExecuteSequence(request, timeout=DEADLINE_S))
    except grpc.RpcError as error:
        if error.code() != grpc.StatusCode.INVALID_ARGUMENT:
            raise
        print(f"refused: {error.details()}")


def main() -> None:
    with connect(os.environ.get("CSKILL_SERVER", "127.0.0.1:50051")) as channel:
        skills, sim = SkillServiceStub(channel), SimulationServiceStub(channel)
        job = job_pb2.Job()
        job.steps.add(name="tare", tare=job_pb2.Tare())
        job.steps.add(
            name="insert",
            stored=learn(skills, sim),
            on_jammed=job_pb2.Reaction(retrace=True, retries=2),
        )
        # 2 mm off the hole, and in real time, so that there is time to cancel.
        reset = sim_pb.ResetSceneRequest(real_time_factor=1)
        reset.setup.offset_m.x = 0.002

        sim.ResetScene(reset)
        run(skills, job)
        truth = sim.GetGroundTruth(sim_pb.GetGroundTruthRequest()).truth
        print(f"seated: {'yes' if truth.success else 'no'}")

        sim.ResetScene(reset)
        cancel(skills, job)
        be_refused(skills, job)


if __name__ == "__main__":
    main()
