"""Keeps an emulator cycling, and lets other threads act on it between two cycles."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

from robot_io.emulator.emulator import Emulator
from robot_io.emulator.values import EmulatorState
from skills.errors import NotReadyError

Result = TypeVar("Result")

_CALL_TIMEOUT_S = 30.0


class Runner:
    """`watch` is called after every cycle, on the thread that calls `run`."""

    def __init__(self, emulator: Emulator, watch: Callable[[Emulator], None]) -> None:
        self.emulator = emulator
        self._watch = watch
        self._stopping = False
        self._calls: SimpleQueue[tuple[Callable[[Emulator], Any], Future[Any]]] = SimpleQueue()

    def run(self) -> None:
        """Cycle until `stop`. Time that the emulator itself loses is not made up."""
        emulator, settings = self.emulator, self.emulator.settings
        due_s = time.perf_counter()
        while not self._stopping:
            emulator.measure()
            emulator.advance()
            emulator.collect()
            self._watch(emulator)
            self._serve_calls()
            speed = settings.speed if emulator.network.pc_present else min(settings.speed, 1.0)
            now_s = time.perf_counter()
            due_s = max(due_s + settings.cycle_s / speed, now_s)
            if due_s > now_s:
                time.sleep(due_s - now_s)

    def stop(self) -> None:
        self._stopping = True

    def call(self, action: Callable[[Emulator], Result]) -> Result:
        future: Future[Result] = Future()
        self._calls.put((action, future))
        deadline_s = time.monotonic() + _CALL_TIMEOUT_S
        while not self._stopping and time.monotonic() < deadline_s:
            try:
                return future.result(0.2)
            except TimeoutError:
                continue
        raise NotReadyError("the emulator has stopped")

    def state(self) -> EmulatorState:
        """Judged on the caller's thread, since some scenes take many cycles' time over it."""
        return self.call(Emulator.snapshot)()

    def invoke(self, method: str, *arguments: object) -> Any:
        """As `robot_io.emulation.RunningEmulator.call`."""
        if method == "state":
            return self.state()
        if method == "guiding":
            return self.emulator.guiding
        return self.call(lambda emulator: getattr(emulator, method)(*arguments))

    def _serve_calls(self) -> None:
        while not self._calls.empty():
            action, future = self._calls.get()
            try:
                future.set_result(action(self.emulator))
            except Exception as error:
                future.set_exception(error)
