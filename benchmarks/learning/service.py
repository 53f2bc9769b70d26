"""What learning costs through the real server and the real command line."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from compliant_skills.v1 import learning_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.recordings import write_csv
from service.formats.columns import recording_from_samples, samples_from_recording
from service.messages import to_message
from service.ops.launch import LocalService
from service.rpc.transport import CLIENT_OPTIONS
from skills.demonstration import Demonstration
from skills.learning.learner import learn_primitive
from skills.learning.settings import LearningSettings

_METHOD = "/compliant_skills.v1.SkillService/LearnPrimitive"
_PAUSE_S = 0.05  # before each call, so that the first is not alone in finding the caches cold


def seconds(job: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    job()
    return time.perf_counter() - start_s


def time_calls(
    takes: Sequence[Demonstration], settings: LearningSettings, starts: int, calls: int
) -> dict[str, float]:
    """Medians over `starts` cold servers, each with nothing compiled on disk."""
    request = pb.LearnPrimitiveRequest(settings=to_message(settings, learning_pb2.LearningSettings))
    for take in takes:
        request.demonstrations.add(recording=recording_from_samples(take.samples))
    runs = [_one_server(request.SerializeToString(), settings, calls) for _ in range(starts)]
    return {name: median(run[name] for run in runs) for name in runs[0]}


def _one_server(request: bytes, settings: LearningSettings, calls: int) -> dict[str, float]:
    def decode_and_learn() -> None:
        entries = pb.LearnPrimitiveRequest.FromString(request).demonstrations
        takes = [Demonstration(samples_from_recording(entry.recording)) for entry in entries]
        learn_primitive(takes, settings)

    def after_a_pause(job: Callable[[], object]) -> float:
        time.sleep(_PAUSE_S)
        return seconds(job)

    start_s = time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalService(Path(folder, "data"), "--robot", "none", env=_cache_in(folder)) as service,
        grpc.insecure_channel(service.address, CLIENT_OPTIONS) as channel,
    ):
        watch = health_pb2_grpc.HealthStub(channel).Watch(
            health_pb2.HealthCheckRequest(), timeout=120.0
        )
        next(each for each in watch if each.status == health_pb2.HealthCheckResponse.SERVING)
        serving_s = time.perf_counter() - start_s
        watch.cancel()
        call = channel.unary_unary(  # type: ignore[var-annotated]
            _METHOD, response_deserializer=pb.LearnPrimitiveResponse.FromString
        )
        first_s = after_a_pause(lambda: call(request))
        pairs = [
            (after_a_pause(lambda: call(request)), after_a_pause(decode_and_learn))
            for _ in range(calls)
        ]
    call_s, direct_s = map(median, zip(*pairs, strict=True))
    return {"serving_s": serving_s, "first_call_s": first_s, "call_s": call_s, "direct_s": direct_s}


def time_command(takes: Sequence[Demonstration]) -> dict[str, float]:
    """Two runs of `cskill learn` from an empty cache, and how many kernels each compiles."""
    figures: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{index}.csv") for index in range(len(takes))]
        for take, path in zip(takes, paths, strict=True):
            write_csv(take, path)
        command = [sys.executable, "-m", "service.cli", "learn", "--json", *map(str, paths)]
        environment = _cache_in(folder) | {"JAX_EXPLAIN_CACHE_MISSES": "1"}
        for run in ("first", "second"):
            start_s = time.perf_counter()
            done = subprocess.run(command, env=environment, capture_output=True, check=True)
            figures[f"{run}_s"] = time.perf_counter() - start_s
            figures[f"{run}_compiled"] = done.stderr.count(b"PERSISTENT COMPILATION CACHE MISS")
    return figures


def _cache_in(folder: str) -> dict[str, str]:
    return {**os.environ, "XDG_CACHE_HOME": str(Path(folder, "cache"))}
