"""What the service's benchmarks send."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc
import numpy as np

from compliant_skills.v1 import library_pb2, primitive_pb2
from compliant_skills.v1.skill_service_pb2_grpc import SkillServiceStub
from service.formats.columns import recording_from_samples
from service.messages import to_message
from service.rpc.transport import CLIENT_OPTIONS
from skills.conditions import Condition
from skills.primitive import Channel, Primitive
from skills.spatial import Frame


@contextmanager
def client(address: str) -> Iterator[Any]:
    """A stub with a connection of its own."""
    options = [*CLIENT_OPTIONS, ("grpc.use_local_subchannel_pool", 1)]
    with grpc.insecure_channel(address, options) as channel:
        yield SkillServiceStub(channel)  # type: ignore[no-untyped-call]


def drift(duration_s: float) -> primitive_pb2.Primitive:
    """Creeps upward for a while, too slowly to leave the workspace in thousands of runs."""
    primitive = Primitive(
        frame=Frame.BASE,
        translation=Channel(direction=(0.0, 0.0, 1.0)),
        speed_m_per_s=0.001,
        goal=Condition(elapsed_s=duration_s),
        timeout_s=duration_s + 10.0,
    )
    return to_message(primitive, primitive_pb2.Primitive)


def demonstration(seed: int, count: int = 1000) -> library_pb2.Demonstration:
    """A straight move at 100 Hz."""
    samples = np.zeros((count, 14))
    samples[:, 0] = np.arange(count) / 100.0
    samples[:, 3] = 0.02 * samples[:, 0]
    samples[:, 7] = 1.0
    samples[:, 8:] = np.random.default_rng(seed).normal(0.0, 0.002, (count, 6))
    return library_pb2.Demonstration(recording=recording_from_samples(samples))
