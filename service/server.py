"""Starting the service, and stopping it cleanly."""

import asyncio
import gc
import signal
import sys
from contextlib import AsyncExitStack

import grpc
import structlog
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from compliant_skills.v1 import learning_pb2
from robot_io.address import join_address, split_address
from service.app import App
from service.config import Config
from service.messages import from_message
from service.ops.caches import use_compilation_cache
from service.ops.metrics import serve_metrics
from service.rpc.access import Access
from service.rpc.gateway import Gateway, service_of
from service.rpc.handlers.features import services_for  # its package registers the RPCs
from service.rpc.transport import SERVER_OPTIONS, bound_send_buffers
from service.rpc.workers import Workers
from skills.errors import InvalidInputError, NotReadyError
from skills.learning.settings import LearningSettings

READY = "ready"
_GRACE_S = 1.0
_HEALTH_PERIOD_S = 0.1

_log = structlog.get_logger()


async def serve(config: Config) -> None:
    """Serve until SIGTERM or SIGINT. The arm is holding, or handed back, when this returns."""
    _check_exposure(config)
    access = Access(config.access)
    credentials = access.server_credentials()
    sys.setswitchinterval(0.001)  # how long a busy worker can keep Stop waiting, at each turn
    ending = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, ending.set)

    async with AsyncExitStack() as stack:
        app = App(config)
        stack.callback(app.close)
        gateway = Gateway(app, access)
        server = grpc.aio.server(options=SERVER_OPTIONS)
        names, checks = _add_services(server, gateway, config.robot)
        await _report(checks, [*names, READY], serving=False)
        address = _bind(server, config.listen, credentials)
        if config.metrics_listen is not None:
            _log.info("metrics", port=serve_metrics(config.metrics_listen, app, gateway))

        stack.push_async_callback(app.arm.close)
        await app.arm.open()
        warming = app.workers.heavy(_warm_up, app.workers)
        await server.start()
        stack.push_async_callback(server.stop, _GRACE_S)
        stack.push_async_callback(app.runner.close)
        stack.push_async_callback(checks.enter_graceful_shutdown)
        _log.info("listening", address=address, data_dir=str(config.data_dir))
        app.runner.log.prune()

        alive, ready = False, False
        while not ending.is_set():
            if not alive and warming.done():
                warming.result()
                alive = True
                await _report(checks, names, serving=True)
                _log.info("serving", address=address)
            if ready != (alive and not app.arm.obstacle()):
                ready = not ready
                await _report(checks, [READY], serving=ready)
            await _wait(ending, _HEALTH_PERIOD_S)
        _log.info("shutting down")
    _log.info("stopped")


def _check_exposure(config: Config) -> None:
    if not config.exposed:
        return
    if not config.insecure:
        raise InvalidInputError(
            f"whoever reaches {config.listen} could move the arm. Beyond loopback, set [access] "
            "with TLS and tokens or client certificates, or pass --insecure",
            "listen",
        )
    _log.critical(
        "INSECURE: NO TLS, NO AUTHENTICATION. ANYONE WHO REACHES THIS PORT CAN MOVE THE ARM",
        listen=config.listen,
    )


def _add_services(
    server: grpc.aio.Server, gateway: Gateway, robot: str
) -> tuple[list[str], health.aio.HealthServicer]:
    modules = services_for(robot)
    server.add_generic_rpc_handlers([gateway.handlers(module) for module in modules])
    names = [service_of(module).full_name for module in modules]
    checks = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection(
        [*names, health.SERVICE_NAME, reflection.SERVICE_NAME], server
    )
    return ["", *names], checks


def _bind(server: grpc.aio.Server, listen: str, credentials: grpc.ServerCredentials | None) -> str:
    host, port = split_address(listen, "listen")
    listen = join_address(host, port)
    try:
        if credentials is None:
            port = server.add_insecure_port(listen)
        else:
            port = server.add_secure_port(listen, credentials)
    except RuntimeError:
        raise NotReadyError(
            f"cannot listen on {listen}; the port is in use, or the address is not this machine's"
        ) from None
    bound_send_buffers(port)
    return join_address(host, port)


async def _report(checks: health.aio.HealthServicer, names: list[str], *, serving: bool) -> None:
    statuses = health_pb2.HealthCheckResponse
    for name in names:
        await checks.set(name, statuses.SERVING if serving else statuses.NOT_SERVING)


def _warm_up(workers: Workers) -> None:
    from skills.learning.learner import warm_up

    use_compilation_cache(_log.warning)
    warm_up()
    from_message(learning_pb2.LearningSettings(), LearningSettings)  # caches its type hints
    gc.collect()
    gc.freeze()  # or each full collection would stall every call while it walks through JAX
    workers.warm = True


async def _wait(event: asyncio.Event, timeout_s: float) -> None:
    try:
        async with asyncio.timeout(timeout_s):
            await event.wait()
    except TimeoutError:
        return
