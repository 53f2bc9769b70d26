"""The gRPC service of `cskill emulate`."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import grpc
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha import reflection

from compliant_skills.v1 import emulator_service_pb2 as pb
from robot_io.address import is_loopback, parse_address
from robot_io.emulator.values import EmulatedFault, ToolPush
from robot_io.sim.values import SceneSetup
from service.messages import from_message, to_message
from service.rpc.status import status_from_error
from skills.errors import InvalidInputError, NotReadyError, SkillError, within

_SERVICE = pb.DESCRIPTOR.services_by_name["EmulatorService"]
_POLL_S = 0.01


Invoke = Callable[..., Any]  # an `EmulatedArm`'s method by its name, then the arguments


def _reset(invoke: Invoke, request: pb.ResetEmulatorRequest) -> None:
    with within("setup"):
        invoke("reset", from_message(request.setup, SceneSetup))


_ACTIONS: dict[str, Callable[[Invoke, Any], None]] = {
    "GetEmulatorState": lambda invoke, request: None,
    "ResetEmulator": _reset,
    "GuideArm": lambda invoke, request: invoke("guide"),
    "PushTool": lambda invoke, request: invoke("push", from_message(request, ToolPush)),
    "InjectFault": lambda invoke, request: invoke("inject", from_message(request, EmulatedFault)),
    "MendFaults": lambda invoke, request: invoke("mend"),
}


@contextmanager
def serving(invoke: Invoke, listen: str) -> Iterator[str]:
    """Serve on loopback meanwhile. Gives the address, with the port that was taken."""
    host, port = parse_address(listen, "listen")
    if not is_loopback(host):
        raise InvalidInputError("must be on loopback, such as 127.0.0.1:50052", "listen")
    server = grpc.server(ThreadPoolExecutor(8), options=[("grpc.so_reuseport", 0)])
    handlers = {method.name: _handler(invoke, method) for method in _SERVICE.methods}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(_SERVICE.full_name, handlers)]
    )
    reflection.enable_server_reflection([_SERVICE.full_name, reflection.SERVICE_NAME], server)
    try:
        port = server.add_insecure_port(f"{host}:{port}")
    except RuntimeError:
        raise NotReadyError(f"cannot listen on {listen}; is another emulator running?") from None
    server.start()
    try:
        yield f"{host}:{port}"
    finally:
        server.stop(None).wait()


def _handler(invoke: Invoke, method: Any) -> Any:
    def handle(request: Any, context: grpc.ServicerContext) -> Any:
        try:
            _ACTIONS[method.name](invoke, request)
            while method.name == "GuideArm" and context.is_active() and invoke("guiding"):
                time.sleep(_POLL_S)
            state = to_message(invoke("state"), pb.EmulatorState)
        except SkillError as error:
            context.abort(*status_from_error(error))
        return getattr(pb, method.output_type.name)(state=state)

    return grpc.unary_unary_rpc_method_handler(
        handle,
        GetMessageClass(method.input_type).FromString,
        lambda response: response.SerializeToString(),
    )
