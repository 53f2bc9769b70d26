"""Stop and Hold, which are all that the page can do to the robot, and what came of them."""

import threading
import time
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import grpc

from compliant_skills import Client, ClientError
from compliant_skills.v1 import skill_service_pb2 as pb
from service.watch.follower import Follower, why_failed

_ANSWER_S = 2.0
_SAME_PRESS_S = 3.0  # a double click
_SHOWN_S = 30.0


class Notice(Enum):
    STOPPED = "stopped"
    AT_REST = "at-rest"
    RESTARTED = "restarted"  # a program has started another run since the stop
    HELD = "held"
    UNCONFIRMED = "unconfirmed"
    MISSED = "missed"  # it was not confirmed, but the service answers now


@dataclass(frozen=True)
class Press:
    button: str
    notice: Notice
    at_s: float
    detail: str = ""  # the run that was stopped, or what went wrong


class Buttons:
    """Any thread may call it."""

    def __init__(self, client: Client, follower: Follower) -> None:
        self._stub: Any = client.stub
        self._follower = follower
        self._last: Press | None = None
        self._lock = threading.Lock()

    def stop(self) -> None:
        try:
            name = self._stub.Stop(pb.StopRequest(), timeout=_ANSWER_S).run_name
        except grpc.RpcError as error:
            self._note("Stop", Notice.UNCONFIRMED, why_failed(error))
        else:
            self._note("Stop", Notice.STOPPED if name else Notice.AT_REST, name)

    def hold(self) -> None:
        request = pb.HoldRequest(note="from the operator's page")
        try:
            problem = self._stub.Hold(request, timeout=_ANSWER_S).storage_problem
        except (grpc.RpcError, ClientError) as error:
            self._note("Hold", Notice.UNCONFIRMED, why_failed(error))
        else:
            self._note("Hold", Notice.HELD, problem)

    def last_press(self) -> Press | None:
        """As things stand now, and only for as long as it is news."""
        with self._lock:
            self._last = self._last and self._revised(self._last)
            return self._last

    def _note(self, button: str, notice: Notice, detail: str) -> None:
        with self._lock:
            last, now_s = self._last, time.monotonic()
            just_stopped = last and last.notice is Notice.STOPPED
            if not (
                notice is Notice.AT_REST
                and last
                and just_stopped
                and now_s - last.at_s < _SAME_PRESS_S
            ):
                self._last = Press(button, notice, now_s, detail)

    def _revised(self, press: Press) -> Press | None:
        follower, now_s = self._follower, time.monotonic()
        heard_since = follower.state_at_s > press.at_s and not follower.lost
        state = follower.state
        if press.notice is Notice.UNCONFIRMED:
            return replace(press, notice=Notice.MISSED, at_s=now_s) if heard_since else press
        if now_s - press.at_s > _SHOWN_S:
            return None
        if heard_since and state.HasField("hold") != (press.notice is Notice.HELD):
            return press if press.notice is Notice.MISSED else None
        stopped = press.notice in (Notice.STOPPED, Notice.AT_REST)
        if stopped and heard_since and state.run_name not in ("", press.detail):
            return replace(press, notice=Notice.RESTARTED)
        return press
