"""Start, busy and done, the PLC's heartbeat, and its stop and hold."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from compliant_skills.results import Grade
from compliant_skills.v1.refusal_pb2 import REFUSAL_HELD
from service.bridges.modbus import registers as at
from service.bridges.modbus.calls import Calls, refused
from service.bridges.modbus.registers import Answer, Command, Order, OwnRefusal, Result, WordOrder

_log = logging.getLogger(__name__)
_POLL_S = 0.1


class Handshake:
    """`write` and `read` never wait for the service. Use it in a `with` block.

    Only a write of 0 to `start`, while nothing is under way, arms the next start. So a write that
    is repeated, or that a PLC keeps sending to a bridge that has restarted, starts nothing.
    """

    def __init__(self, calls: Calls, word_order: WordOrder, heartbeat_timeout_s: float) -> None:
        self._calls, self._word_order, self._timeout_s = calls, word_order, heartbeat_timeout_s
        self._words = [0] * at.STATUS
        self._beat_at_s = -math.inf
        self._armed = self._busy = self._done = False
        self._stopped = self._heartbeat_lost = False  # since the last start
        self._hold_due = False
        self._count = 0
        self._answer = Answer()
        self._robot = at.Robot()
        self._lock, self._asking = threading.Lock(), threading.Lock()
        self._wake, self._closed = threading.Event(), threading.Event()
        self._polling = threading.Thread(target=self._poll, daemon=True)

    def __enter__(self) -> "Handshake":
        self._polling.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped = True
        self._closed.set()
        self._wake.set()
        self._polling.join()

    def write(self, address: int, values: Sequence[int]) -> None:
        """One request takes effect whole, so it may hold both an order and its start."""
        with self._lock:
            before, words = list(self._words), self._words
            words[address : address + len(values)] = values
            if words[at.HEARTBEAT] != before[at.HEARTBEAT]:
                self._beat_at_s = time.monotonic()
            if words[at.STOP] and not before[at.STOP]:
                self._stopped = True
                _in_background(self._calls.stop)
            if words[at.HOLD] and not before[at.HOLD]:
                self._stopped = self._hold_due = True
                self._wake.set()
            if address <= at.START < address + len(values) and not self._busy:
                if not words[at.START]:
                    self._armed, self._done = True, False
                elif not self._done:
                    self._start(at.read_order(words, self._word_order))

    def read(self) -> list[int]:
        """The registers from `STATUS` on."""
        with self._lock:
            return at.status_words(
                beat=self._words[at.HEARTBEAT],
                busy=self._busy,
                done=self._done,
                count=self._count,
                answer=self._answer,
                robot=self._robot,
                order=self._word_order,
            )

    def _start(self, order: Order) -> None:
        armed, self._armed = self._armed, False
        runs, words = order.command == Command.RUN, self._words
        if not armed:
            self._end(refused(OwnRefusal.START_NOT_SEEN_LOW, "write 0 to start, and then 1"))
        elif runs and self._silent():
            self._end(refused(OwnRefusal.NO_HEARTBEAT, "the heartbeat register does not change"))
        elif runs and words[at.STOP]:
            self._end(refused(OwnRefusal.STOP_IS_SET, "the stop register is not 0"))
        elif (runs or order.command == Command.CLEAR_HOLD) and (words[at.HOLD] or self._hold_due):
            self._end(refused(REFUSAL_HELD, "the hold register is not 0"))
        else:
            self._busy, self._answer = True, Answer()
            self._stopped = self._heartbeat_lost = False
            _in_background(lambda: self._work(order))

    def _work(self, order: Order) -> None:
        try:
            answer = self._calls.carry_out(order, self._must_end, self._on_step)
            self._ask()  # so that `done` never comes with the state from before it
        except Exception:  # the PLC must not wait for ever
            _log.exception("internal error")
            answer = Answer(result=Result.UNKNOWN)
        with self._lock:
            lost = self._heartbeat_lost and answer.result == Grade.STOPPED
            self._end(replace(answer, heartbeat_lost=lost))

    def _end(self, answer: Answer) -> None:
        self._answer, self._busy, self._done = answer, False, True
        self._count += 1

    def _on_step(self, number: int) -> None:
        with self._lock:
            self._answer = Answer(step=number)

    def _must_end(self) -> bool:
        if self._silent() and not self._heartbeat_lost:
            self._heartbeat_lost = True
            _log.error("no heartbeat for %g s, so the run is cancelled", self._timeout_s)
        return self._stopped or self._heartbeat_lost

    def _silent(self) -> bool:
        return time.monotonic() - self._beat_at_s > self._timeout_s

    def _poll(self) -> None:
        """A hold is sent until the service confirms it, and again while its register is set."""
        while not self._closed.is_set():
            self._wake.clear()
            due = self._hold_due or (self._words[at.HOLD] and not self._robot.held)
            if due and self._calls.hold():
                self._hold_due = False
            self._ask()
            self._wake.wait(_POLL_S)

    def _ask(self) -> None:
        with self._asking:  # or an older answer could overwrite a newer one
            self._robot = self._calls.robot()


def _in_background(work: Callable[[], None]) -> None:
    threading.Thread(target=work, daemon=True).start()
