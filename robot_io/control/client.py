"""The service's handle on its control process."""

import asyncio
import contextlib
import itertools
import socket
import subprocess
from collections.abc import Callable, Sequence
from typing import Any

from robot_io.child import child_command, child_environment
from robot_io.control.wire import (
    HEARTBEAT,
    HEARTBEAT_S,
    Inbox,
    Reply,
    Report,
    Request,
    Setup,
    Started,
    pack,
)
from skills.errors import NotReadyError

_EXIT_TIMEOUT_S = 6.0
_FROZEN_S = 5.0  # it reports eight times a second, unless it is starting or in a robot's own call
_SLOW_CALL_S = 120.0


class ControlClient(asyncio.Protocol):
    """Starts the process afresh: a fork would inherit the threads of JAX and gRPC, and hang."""

    def __init__(self, on_report: Callable[[Report], None], on_death: Callable[[], None]) -> None:
        self.alive = False
        self._on_report = on_report
        self._on_death = on_death
        self._ids = itertools.count(1)
        self._replies: dict[int, asyncio.Future[Any]] = {}
        self._inbox = Inbox()
        self._slow_calls: set[int] = set()
        self._silent_beats = 0

    @property
    def pid(self) -> int:
        return self._process.pid

    async def open(self, setup: Setup) -> Started:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [*child_command("robot_io.control"), str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=child_environment(),
                start_new_session=True,  # a terminal's signals must not reach the loop
            )
        loop = asyncio.get_running_loop()
        self._transport, _ = await loop.connect_accepted_socket(lambda: self, ours)
        self.alive = True
        started: Started = await self._send(0, setup)
        self._beat()
        return started

    def call(
        self, method: str, *arguments: Any, parts: Sequence[object] = ()
    ) -> "asyncio.Future[Any]":
        """Call a method of `Endpoint`. The request is on its way before this returns."""
        request = Request(next(self._ids), method, arguments)
        if method in ("call_robot", "clear_fault"):
            self._slow_calls.add(request.id)
        return self._send(request.id, request, parts)

    async def close(self) -> None:
        """Hang up, at which the process holds, hands the arm back and exits."""
        self._transport.close()
        try:
            await asyncio.to_thread(self._process.wait, _EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            await asyncio.to_thread(self._process.wait)

    def data_received(self, data: bytes) -> None:
        self._silent_beats = 0
        self._inbox.received += data
        while self._inbox.pending:
            (message,) = self._inbox.take()
            if isinstance(message, Report):
                self._on_report(message)
            else:
                self._resolve(message)

    def connection_lost(self, error: Exception | None) -> None:
        self.alive = False
        for request_id in list(self._replies):
            self._resolve(Reply(request_id, error=_dead()))
        self._on_death()

    def _send(
        self, request_id: int, message: object, parts: Sequence[object] = ()
    ) -> "asyncio.Future[Any]":
        reply = self._replies[request_id] = asyncio.get_running_loop().create_future()
        # Marks an error as seen, for callers that send and do not wait.
        reply.add_done_callback(lambda done: done.cancelled() or done.exception())
        if self.alive:
            self._transport.write(pack(message, parts))
        else:
            self._resolve(Reply(request_id, error=_dead()))
        return reply

    def _resolve(self, reply: Reply) -> None:
        self._slow_calls.discard(reply.id)
        future = self._replies.pop(reply.id)
        with contextlib.suppress(asyncio.InvalidStateError):  # its caller has gone
            if reply.error is None:
                future.set_result(reply.value)
            else:
                future.set_exception(reply.error)

    def _beat(self) -> None:
        # Counted in beats, so that our own stalls are not held against it. A frozen loop must not
        # wake up later and go on with its run.
        self._silent_beats += 1
        if self._silent_beats * HEARTBEAT_S > (_SLOW_CALL_S if self._slow_calls else _FROZEN_S):
            self._process.kill()
        if not self._transport.is_closing():
            self._transport.write(HEARTBEAT)
            asyncio.get_running_loop().call_later(HEARTBEAT_S, self._beat)


def _dead() -> NotReadyError:
    return NotReadyError("the control process has ended; ClearFault starts it again")
