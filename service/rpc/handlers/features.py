"""What this service offers."""

from functools import cache
from types import ModuleType

from compliant_skills import __version__
from compliant_skills.features import features_of
from compliant_skills.v1 import (
    commissioning_service_pb2,
    practice_service_pb2,
    simulation_service_pb2,
)
from compliant_skills.v1 import skill_service_pb2 as pb
from service.config import NONE, SIM
from service.rpc.gateway import Call, Lane, rpc

_ROBOT_SERVICES: dict[str, list[ModuleType]] = {
    SIM: [simulation_service_pb2],
    NONE: [],
}


def services_for(robot: str) -> list[ModuleType]:
    """The generated modules of the gRPC services that go with a robot."""
    return [pb, practice_service_pb2, *_ROBOT_SERVICES.get(robot, [commissioning_service_pb2])]


# The client asks this before each heartbeat, so it must never be refused for load.
@rpc(pb, "ListFeatures", Lane.STOP, read_only=True)
async def list_features(call: Call, request: pb.ListFeaturesRequest) -> pb.ListFeaturesResponse:
    return _offered(call.app.config.robot)


@cache
def _offered(robot: str) -> pb.ListFeaturesResponse:
    features = features_of([module.DESCRIPTOR for module in services_for(robot)])
    return pb.ListFeaturesResponse(version=__version__, features=sorted(features))
