"""SIGKILL at random moments of learning, importing and running."""

import itertools
import random
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc

from benchmarks.service.client import client, demonstration, drift
from compliant_skills.v1 import robot_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.cli.exchange import download_demonstration, download_trace
from service.ops.launch import LocalService
from service.store.database import FILE_NAME

Check = Callable[[Any], bool]

_ARCHIVE_SIZE = 5
_SAMPLES = 1000


@dataclass
class _Ledger:
    """For everything acknowledged, a check that it is still there and whole."""

    checks: list[Check] = field(default_factory=list)
    moving: str = ""  # a run that has reported progress but no result
    numbers: "itertools.count[int]" = field(default_factory=itertools.count)

    def learn(self, stub: Any) -> None:
        request = pb.LearnPrimitiveRequest(name="learned", demonstrations=[demonstration(0)])
        answer = stub.LearnPrimitive(request)

        def check(later: Any) -> bool:
            stored = later.GetPrimitive(pb.GetPrimitiveRequest(ref=answer.ref)).stored
            samples = download_demonstration(later, stored.demonstration_ids[0])
            return bool(stored.primitive == answer.primitive and len(samples) == _SAMPLES)

        self.checks.append(check)

    def import_skills(self, stub: Any) -> None:
        primitive = drift(1.0 + next(self.numbers) / 1000)
        request = pb.ImportSkillsRequest()
        request.archive.format_version = 1
        for number in range(_ARCHIVE_SIZE):
            request.archive.primitives.add(primitive=primitive).ref.name = f"imported {number}"
        refs = stub.ImportSkills(request).primitives

        def check(later: Any) -> bool:
            found = [later.GetPrimitive(pb.GetPrimitiveRequest(ref=ref)).stored for ref in refs]
            in_step = len({ref.version for ref in refs}) == 1  # else an import was left half done
            return in_step and all(stored.primitive.goal == primitive.goal for stored in found)

        self.checks.append(check)

    def import_recording(self, stub: Any) -> None:
        rows = (f"{n / 100},0,0,{n / 5000},0,0,0,1,0,0,0,0,0,0" for n in range(_SAMPLES))
        text = "\n".join(["t,x,y,z,qx,qy,qz,qw,fx,fy,fz,tx,ty,tz", *rows, ""])
        request = pb.ImportRecordingRequest(file_name="log.csv", data=text.encode())
        id = stub.ImportRecording(iter([request])).demonstration.id
        self.checks.append(lambda later: len(download_demonstration(later, id)) == _SAMPLES)

    def run(self, stub: Any) -> None:
        for message in stub.ExecutePrimitive(pb.ExecutePrimitiveRequest(primitive=drift(2.0))):
            self.moving = message.progress.run_name
        result = message.result

        def check(later: Any) -> bool:
            stored = later.GetRun(pb.GetRunRequest(run_name=result.run_name)).run.result
            whole = download_trace(later, result.run_name).rows[-1, 0] > result.duration_s
            return bool(stored == result and whole)

        self.checks.append(check)


def crash(folder: Path, kills: int) -> dict[str, float]:
    ledger, chance = _Ledger(), random.Random(0)
    interrupted = broken = 0
    for round_number in range(kills + 1):
        with LocalService(folder) as service, client(service.address) as stub:
            if ledger.moving:
                request = pb.ExecutePrimitiveRequest(primitive=drift(2.0), run_name=ledger.moving)
                (only,) = stub.ExecutePrimitive(request)
                interrupted += only.result.outcome == run_pb2.OUTCOME_INTERRUPTED
                broken += not only.result.replayed or bool(service.events("run started"))
                ledger.moving = ""
            state = stub.GetRobotState(pb.GetRobotStateRequest()).state
            broken += state.mode != robot_pb2.ROBOT_MODE_READY
            if round_number == kills:
                lost = sum(not _passes(check, stub) for check in ledger.checks)
                break
            service.wait_for("serving")
            with ThreadPoolExecutor() as pool:
                works = (ledger.learn, ledger.import_skills, ledger.import_recording, ledger.run)
                busy = [pool.submit(_until_killed, work, stub) for work in works]
                time.sleep(chance.uniform(0.05, 1.0))
                service.process.kill()
            broken += sum(each.result() is not grpc.StatusCode.UNAVAILABLE for each in busy)
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        broken += database.execute("PRAGMA integrity_check").fetchall() != [("ok",)]
    return {
        "kills": kills,
        "acknowledged": len(ledger.checks),
        "lost or changed": lost,
        "runs that read as interrupted": interrupted,
        "broken promises": broken + lost,
    }


def _until_killed(work: Callable[[Any], None], stub: Any) -> grpc.StatusCode:
    try:
        while True:
            work(stub)
    except grpc.RpcError as error:
        return error.code()


def _passes(check: Check, stub: Any) -> bool:
    with suppress(grpc.RpcError):
        return check(stub)
    return False
