"""Following a run to its end, whatever happens to the call that started it."""

import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

import grpc

from compliant_skills.errors import (
    REFUSALS,
    RunFailedError,
    UnavailableError,
    error_from_call,
)
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.library_pb2 import DemonstrationInfo
from compliant_skills.v1.run_pb2 import OUTCOME_GOAL_REACHED, RunProgress, RunResult

_HOLD_S = 5.0  # the arm is at rest within 1.5 s of a cancel
_RETRY_S = 0.2
BEATS_PER_TIMEOUT = 4


class RunHandle:
    """A run that this program started. Leaving its `with` block, or Ctrl-C, cancels it.

    Iterate over it for progress, and call `wait` for the result. Only `cancel` may be called from
    another thread.

    Attributes:
        name: The run's name.
        result: None until the run is known to have ended.
    """

    def __init__(
        self, skills: Any, method: str, request: Any, address: str, reconnect_s: float
    ) -> None:
        """Sends the request, and returns once the service has accepted it."""
        self.name: str = getattr(request, "run_name", "")
        self.result: RunResult | None = None
        self._skills = skills
        self._address = address
        self._reconnect_s = reconnect_s
        self._last: Any = None
        self._reattached = False
        self._released = threading.Event()
        self._swapping = threading.Lock()
        self._call = getattr(skills, method)(request)
        self._unread = self._next()
        if timeout_s := getattr(request, "heartbeat_timeout_s", 0.0):
            threading.Thread(target=self._beat, args=[timeout_s], daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()

    def __iter__(self) -> Iterator[RunProgress]:
        while (progress := self._unread or self._next()) is not None:
            self._unread = None
            yield progress

    @property
    def released(self) -> bool:
        """Whether the run has ended, or this handle has given it up."""
        return self._released.is_set()

    def wait(self, *, check: bool = True) -> RunResult:
        """The result, once the arm is holding.

        Raises:
            RunFailedError: The goal was not reached, unless `check` is false.
            UnavailableError: The call broke, and the run was not found again.
        """
        for _ in self:
            pass
        result = self.result or self.cancel()
        if result is None:
            raise UnavailableError(f"how run {self.name!r} ended is not known", self.name)
        if check and result.outcome != OUTCOME_GOAL_REACHED:
            raise RunFailedError(result)
        return result

    def cancel(self) -> RunResult | None:
        """Bring the arm to a hold, and wait for that. None if the service gave no result."""
        self._release()
        if self.result is None and self.name:
            with suppress(grpc.RpcError, ValueError):  # the latter comes from a closed channel
                request = pb.WatchRunRequest(run_name=self.name)
                *_, last = self._skills.WatchRun(request, timeout=_HOLD_S)
                self.result = last.result
        return self.result

    def _release(self) -> None:
        with self._swapping:
            self._released.set()
            self._call.cancel()

    def _next(self) -> RunProgress | None:
        """None at the end."""
        try:
            message = self._receive()
        except (KeyboardInterrupt, SystemExit):
            self.cancel()
            raise
        except BaseException:
            self._release()
            raise
        if message is None:
            return None
        if not message.HasField("result"):
            self._last, self.name = message, message.progress.run_name
            progress: RunProgress = message.progress
            return progress
        if self._reattached:  # the service says so of every second call, but our first one moved
            message.result.replayed = False
        self._last, self.name, self.result = message, message.result.run_name, message.result
        with suppress(grpc.RpcError):  # so that the service counts the call as OK, not cancelled
            next(self._call, None)
        self._release()
        return None

    def _receive(self) -> Any:
        deadline_s = None
        while not self.released:
            try:
                if (message := next(self._call, None)) is not None:
                    return message
                why = "the stream ended without a result"
            except grpc.RpcError as error:
                why = error.details() or error.code().name
                if not self.released:
                    self._raise_unless_broken(error)
            deadline_s = deadline_s or time.monotonic() + self._reconnect_s
            if self._released.wait(_RETRY_S):
                break
            if time.monotonic() > deadline_s or not self.name:
                raise UnavailableError(
                    f"the connection to {self._address} broke during run {self.name!r} ({why}). "
                    "The service cancels a run whose caller is gone, but the arm may have moved",
                    self.name,
                )
            self._reattach()
        return None

    def _raise_unless_broken(self, error: grpc.RpcError) -> None:
        if not self._reattached:
            if self._last is None and error.code() in REFUSALS:
                raise error_from_call(error, self._address) from error
        elif error.code() is grpc.StatusCode.INVALID_ARGUMENT:
            raise UnavailableError(
                f"the connection to {self._address} broke, and the service has no run "
                f"{self.name!r}. The request was not sent again"
            ) from error

    def _reattach(self) -> None:
        """A request with only a name gives the run of that name, and can never start one.

        Unlike WatchRun, it ties the run to this program again: closing it cancels the run.
        """
        with self._swapping:
            if not self.released:
                self._reattached = True
                request = pb.ExecuteSequenceRequest(run_name=self.name)
                self._call = self._skills.ExecuteSequence(request)

    def _beat(self, timeout_s: float) -> None:
        request = pb.HeartbeatRequest(run_name=self.name)
        while True:
            with suppress(grpc.RpcError, ValueError):
                if not self._skills.Heartbeat(request, timeout=timeout_s / 2).under_way:
                    return
            if self._released.wait(timeout_s / BEATS_PER_TIMEOUT):
                return


class FloatingHandle(RunHandle):
    """An arm that floats, for a person to guide."""

    def request_finish(self) -> None:
        """Bring it to a hold without waiting for it. This may be called from any thread."""
        # If this fails, the run has ended or its call has broken, and the result says which.
        with suppress(grpc.RpcError, ValueError):
            state = self._skills.GetRobotState(pb.GetRobotStateRequest()).state
            if state.run_name == self.name:  # and not somebody else's
                self._skills.FinishRecording(pb.FinishRecordingRequest())


class RecordingHandle(FloatingHandle):
    """A recording under way. Cancelling it stores no demonstration."""

    @property
    def warnings(self) -> list[str]:
        """Once the recording has ended: what this arm could not record."""
        return list(getattr(self._last, "warnings", ()))

    def finish(self) -> DemonstrationInfo:
        """End the recording now, and give what was stored."""
        self.request_finish()
        return self.demonstration()

    def demonstration(self) -> DemonstrationInfo:
        """Wait for the recording to end, and give what was stored. Raises as `wait` does."""
        self.wait()
        stored: DemonstrationInfo = getattr(self._last, "demonstration", DemonstrationInfo())
        if not stored.id:
            raise UnavailableError(
                f"the call was lost as the recording ended; run {self.name!r} has its samples",
                self.name,
            )
        return stored
