"""Controls that exist only in the embedded simulation."""

from typing import Any

from compliant_skills.v1 import simulation_pb2
from compliant_skills.v1 import simulation_service_pb2 as pb
from robot_io.sim.scenes import lesson, make_scene, scene_names
from robot_io.sim.values import SceneSetup
from service.messages import to_message
from service.rpc.gateway import Call, Lane, rpc
from service.rpc.handlers.fields import read
from skills.demonstration import Demonstration
from skills.errors import InvalidInputError, within
from skills.names import name_or

_SLOWEST = 0.1  # any slower, and coming to a hold would outlast a shutdown


@rpc(pb, "ListScenes", read_only=True)
async def list_scenes(call: Call, request: pb.ListScenesRequest) -> pb.ListScenesResponse:
    lessons = await call.app.workers.quick(lambda: [lesson(name) for name in scene_names()])
    return pb.ListScenesResponse(
        lessons=[to_message(found, simulation_pb2.Lesson) for found in lessons]
    )


@rpc(pb, "ResetScene", Lane.CONTROL)
async def reset_scene(call: Call, request: pb.ResetSceneRequest) -> pb.ResetSceneResponse:
    factor = request.real_time_factor if request.HasField("real_time_factor") else None
    if factor and factor < _SLOWEST:
        raise InvalidInputError(f"must be 0, or at least {_SLOWEST:g}", "real_time_factor")
    setup = await call.app.workers.quick(_setup, request)
    await _when_idle(call, "reset", setup, factor, replaces_tool=True)
    return pb.ResetSceneResponse(tool=call.app.arm.describe(None).tool)


@rpc(pb, "Teach", Lane.CONTROL)
async def teach(call: Call, request: pb.TeachRequest) -> pb.TeachResponse:
    name = name_or(request.name, "")
    if latched := call.app.arm.latched():  # as a recording would be refused
        raise latched
    setup = await call.app.workers.quick(_setup, request)
    taught = await _when_idle(call, "teach", setup, request.hand_in_wrench, replaces_tool=True)
    truth = await call.app.arm.call_robot("truth")
    demonstration = Demonstration(taught.samples, name or taught.name)
    return pb.TeachResponse(
        demonstration=await call.app.workers.quick(
            call.app.store.demonstrations.add, demonstration
        ),
        truth=to_message(truth, simulation_pb2.GroundTruth),
    )


@rpc(pb, "GetGroundTruth", read_only=True)
async def get_ground_truth(
    call: Call, request: pb.GetGroundTruthRequest
) -> pb.GetGroundTruthResponse:
    truth = await _when_idle(call, "truth")
    return pb.GetGroundTruthResponse(truth=to_message(truth, simulation_pb2.GroundTruth))


def _setup(request: Any) -> SceneSetup:
    """Reads the scene's files, so it needs a thread."""
    setup = read(request, "setup", SceneSetup)
    with within("setup"):
        make_scene(setup)
    return setup


async def _when_idle(call: Call, method: str, *arguments: Any, replaces_tool: bool = False) -> Any:
    call.app.runner.check_idle()
    return await call.app.arm.call_robot(method, *arguments, replaces_tool=replaces_tool)
