"""Moving samples, files and runs between the command line and a service."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import grpc
import numpy as np

from compliant_skills import RunHandle
from compliant_skills.v1 import library_pb2, run_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.cli.output import note, saving
from service.cli.wording import attempt_words
from service.formats import columns
from skills.demonstration import Demonstration
from skills.names import MAX_NAME_LENGTH
from skills.trace import TRACE_COLUMNS, Trace


def upload(service: Any, demonstration: Demonstration, name: str = "") -> Any:
    file_name = Path(demonstration.name).name[-MAX_NAME_LENGTH:]
    name = name or "".join(filter(str.isprintable, file_name)).strip()
    requests = (
        pb.UploadDemonstrationRequest(name=name, chunk=columns.recording_from_samples(chunk))
        for chunk in columns.chunks(demonstration.samples)
    )
    return service.UploadDemonstration(requests).demonstration


@contextmanager
def uploaded(service: Any, demonstrations: Sequence[Demonstration]) -> Iterator[list[str]]:
    """Their ids. If what follows fails, they are deleted again."""
    ids: list[str] = []
    try:
        for demonstration in demonstrations:
            ids.append(upload(service, demonstration).id)
        yield ids
    except BaseException:
        for id in ids:
            with suppress(grpc.RpcError):
                service.DeleteDemonstration(pb.DeleteDemonstrationRequest(id=id), timeout=5.0)
        raise


def download_demonstration(service: Any, id: str) -> Demonstration:
    info: library_pb2.DemonstrationInfo = service.GetDemonstration(
        pb.GetDemonstrationRequest(id=id)
    ).demonstration
    parts = service.DownloadDemonstration(pb.DownloadDemonstrationRequest(id=id))
    return Demonstration(
        np.concatenate([columns.samples_from_recording(part.chunk) for part in parts]), info.name
    )


def download_trace(service: Any, name: str) -> Trace:
    parts = service.DownloadTrace(pb.DownloadTraceRequest(run_name=name))
    rows = [columns.rows_from_trace_chunk(part.chunk) for part in parts]
    return Trace(np.concatenate([np.empty((0, len(TRACE_COLUMNS))), *rows]))


def save_stream(path: Path, parts: Iterable[Any]) -> None:
    with saving(path) as scratch, scratch.open("wb") as file:
        for part in parts:
            file.write(part.data)


def follow(run: RunHandle) -> run_pb2.RunResult:
    """Note each step and phase as it comes. Leaving early, as on Ctrl-C, cancels the run."""
    begun, phase = None, ""
    with run:
        for progress in run:
            attempt = (progress.step, progress.number, progress.role)
            if progress.HasField("ended"):
                note(attempt_words(progress.ended))
            elif progress.step and attempt != begun:
                note(f"{progress.elapsed_s:7.2f} s  {progress.step}...")
                begun, phase = attempt, ""
            if progress.phase not in ("", phase) and not progress.HasField("ended"):
                note(f"{progress.elapsed_s:7.2f} s    {(phase := progress.phase)}")
        return run.wait(check=False)
