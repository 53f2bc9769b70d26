"""What every call passes through: who is calling, whether there is room, and errors as statuses."""

import asyncio
import inspect
from collections import Counter
from collections.abc import Callable
from contextlib import aclosing
from dataclasses import dataclass
from enum import Enum
from types import ModuleType
from typing import Any, TypeVar

import grpc
import structlog
from google.protobuf.message_factory import GetMessageClass

from service.app import App
from service.errors import ForbiddenError, OverloadedError
from service.messages import check_understood
from service.rpc import wire_guard
from service.rpc.access import Access, Caller
from service.rpc.status import metadata_from_error, status_from_error
from service.rpc.transport import MAX_REQUEST_BYTES, REQUEST_SILENCE_S
from skills.errors import InvalidInputError, SkillError, TooLargeError

Handler = TypeVar("Handler", bound=Callable[..., Any])

_log = structlog.get_logger()
_PARSE_IN_PLACE_BYTES = 4096


class Lane(Enum):
    """Each kind of call has its own room, so that none can crowd out another."""

    STOP = "stops"
    CONTROL = "calls that command the robot"
    QUICK = "short calls"
    WATCH = "streams that watch or download"
    HEAVY = "calls that learn, import or report"
    UPLOAD = "uploads and backups"


LANE_SIZES = {Lane.CONTROL: 32, Lane.QUICK: 128, Lane.WATCH: 64, Lane.HEAVY: 8, Lane.UPLOAD: 2}


@dataclass(frozen=True)
class Call:
    app: App
    caller: Caller
    context: Any

    def why_gone(self) -> str:
        left_s = self.context.time_remaining()
        if left_s is not None and left_s < 0.05:
            return "the caller's deadline passed"
        return "the caller cancelled or went away"


@dataclass(frozen=True)
class _Method:
    handler: Callable[..., Any]
    lane: Lane
    read_only: bool
    strict: bool


_METHODS: dict[str, _Method] = {}


def rpc(
    stubs: ModuleType,
    name: str,
    lane: Lane = Lane.QUICK,
    *,
    read_only: bool = False,
    strict: bool = False,
) -> Callable[[Handler], Handler]:
    """Register `handler(call, request)` for a method of the service in a generated module.

    A handler of a response stream is an async generator. One of a request stream gets an async
    iterator. `read_only` opens the method to read-only credentials. Unknown fields are refused
    unless the method only reads or stops; `strict` refuses them even then.
    """

    def register(handler: Handler) -> Handler:
        method = service_of(stubs).methods_by_name[name]
        acts = not read_only and lane is not Lane.STOP
        _METHODS[method.full_name] = _Method(handler, lane, read_only, strict or acts)
        return handler

    return register


def service_of(stubs: ModuleType) -> Any:
    (service,) = stubs.DESCRIPTOR.services_by_name.values()
    return service


class Gateway:
    """Serves the registered handlers.

    Attributes:
        calls: How many calls have ended, by method and status.
    """

    def __init__(self, app: App, access: Access) -> None:
        self.calls: Counter[tuple[str, str]] = Counter()
        self._app = app
        self._access = access
        self._under_way: Counter[Lane] = Counter()

    def handlers(self, stubs: ModuleType) -> grpc.GenericRpcHandler:
        service = service_of(stubs)
        return grpc.method_handlers_generic_handler(
            service.full_name, {method.name: self._handler(method) for method in service.methods}
        )

    def _handler(self, descriptor: Any) -> Any:
        method = _METHODS[descriptor.full_name]

        async def handle(_: object, context: Any) -> None:
            code = grpc.StatusCode.CANCELLED
            try:
                code, details = await self._answer(method, descriptor, context)
            finally:
                self.calls[descriptor.name, code.name] += 1
            context.set_code(code)
            context.set_details(details)

        # On the wire every call is a pair of streams. Taking it as such lets us turn a caller away
        # before its message is received.
        return grpc.stream_stream_rpc_method_handler(handle)

    async def _answer(
        self, method: _Method, descriptor: Any, context: Any
    ) -> tuple[grpc.StatusCode, str]:
        try:
            caller = self._access.identify(context)
            if caller.read_only and not method.read_only:
                raise ForbiddenError(f"{caller.name} is read-only, so it can only watch and stop")
            room = LANE_SIZES.get(method.lane)
            if room is not None and self._under_way[method.lane] >= room:
                raise OverloadedError(
                    f"{room} {method.lane.value} are under way; try again shortly"
                )
            self._under_way[method.lane] += 1
            try:
                await self._respond(method, descriptor, Call(self._app, caller, context))
            finally:
                self._under_way[method.lane] -= 1
        except SkillError as error:
            code, details = status_from_error(error)
            context.set_trailing_metadata(metadata_from_error(error))
            _log.info("refused", call=descriptor.name, code=code.name, why=details[:300])
            return code, details
        except (grpc.aio.BaseError, asyncio.InvalidStateError):  # the caller has gone
            return grpc.StatusCode.CANCELLED, ""
        except Exception:
            _log.exception("internal error", call=descriptor.name)
            return grpc.StatusCode.INTERNAL, "internal error; the service's log has the details"
        return grpc.StatusCode.OK, ""

    async def _respond(self, method: _Method, descriptor: Any, call: Call) -> None:
        async with aclosing(self._requests(method, descriptor, call.context)) as requests:
            request = requests if descriptor.client_streaming else await anext(requests, None)
            if request is None:
                raise InvalidInputError("the call has no request message")
            answer = method.handler(call, request)
            if not inspect.isasyncgen(answer):
                await call.context.write((await answer).SerializeToString())
                return
            responses: Any = answer
            async with aclosing(responses):
                async for response in responses:
                    await call.context.write(response.SerializeToString())

    async def _requests(self, method: _Method, descriptor: Any, context: Any) -> Any:
        kind = GetMessageClass(descriptor.input_type)

        def parse(data: bytes) -> Any:
            request = wire_guard.parse(data, kind)
            if method.strict:
                check_understood(request)
            return request

        while (data := await _read(context)) is not grpc.aio.EOF:
            if len(data) > MAX_REQUEST_BYTES and method.lane not in (Lane.HEAVY, Lane.UPLOAD):
                raise TooLargeError(f"this request has at most {MAX_REQUEST_BYTES >> 20} MiB")
            if len(data) <= _PARSE_IN_PLACE_BYTES:
                yield parse(data)
            else:
                yield await self._app.workers.quick(parse, data)
        # A stream that was cut reads like one that has ended, but only then does this fail.
        await context.send_initial_metadata(())


async def _read(context: Any) -> Any:
    try:
        async with asyncio.timeout(REQUEST_SILENCE_S):
            return await context.read()
    except TimeoutError:
        raise TooLargeError(f"no request message came for {REQUEST_SILENCE_S:g} s") from None
