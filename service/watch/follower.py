"""Keeping up with a service: the robot's state, the run under way, and the runs before it."""

import threading
import time
from collections.abc import Callable
from typing import Any

import grpc
import numpy as np

from compliant_skills import Client, ClientError
from compliant_skills.v1 import robot_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.formats.columns import samples_from_recording
from service.watch.tally import Tally
from service.watch.timeline import MOST_ROWS, NO_ROWS, Timeline, peaks, smoothed

_POLL_S = 0.125  # as often as the service hears from the robot
_ANSWER_S = 5.0
_SILENCE_S = 1.5


class Follower:
    """Follows each run that starts. Use it in a `with` block.

    Attributes:
        state: The robot, as last heard of.
        state_at_s: When that was asked for, by `time.monotonic`.
        timeline: The run under way, or else the last one.
    """

    def __init__(self, client: Client) -> None:
        self.address = client.address
        self.timeline: Timeline | None = None
        self.tally = Tally()
        self._stub: Any = client.stub
        self._stream: Any = None
        self._closed = threading.Event()
        self._errors: dict[Callable[[], None], str] = {self._ask_state: "", self._ask_runs: ""}
        self._threads = [
            threading.Thread(target=self._repeat, args=(work,), daemon=True)
            for work in self._errors
        ]
        self.state, self.state_at_s = robot_pb2.RobotState(), 0.0
        self._ask_state()  # raises, so that a wrong address ends the command

    def __enter__(self) -> "Follower":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if self._stream is not None:
            self._stream.cancel()
        for thread in self._threads:
            thread.join(_ANSWER_S)

    @property
    def lost(self) -> str:
        """Why the state is out of date, and a Stop would not arrive. Normally empty."""
        silent = time.monotonic() - self.state_at_s > _SILENCE_S
        return self._errors[self._ask_state] or ("it does not answer" if silent else "")

    @property
    def runs_problem(self) -> str:
        return self._errors[self._ask_runs]

    def load(self, name: str) -> Timeline:
        """A stored run, with its trace if it has ended."""
        record = self._get_run(name)
        if not record.run.HasField("result"):
            return Timeline(record, NO_ROWS)
        every_s, rows = record.run.result.duration_s / MOST_ROWS, [NO_ROWS]
        for part in self._stub.DownloadTrace(pb.DownloadTraceRequest(run_name=name), timeout=120):
            chunk = samples_from_recording(part.chunk.measured)
            rows.append(peaks(smoothed(chunk[np.isfinite(chunk).all(axis=1)]), every_s))
        return Timeline.of_finished(record, np.concatenate(rows))

    def _repeat(self, work: Callable[[], None]) -> None:
        while not self._closed.is_set():
            try:
                work()
                self._errors[work] = ""
            except (grpc.RpcError, ClientError) as error:
                self._errors[work] = why_failed(error)
            self._closed.wait(_POLL_S)

    def _ask_state(self) -> None:
        asked_s = time.monotonic()
        self.state = self._stub.GetRobotState(pb.GetRobotStateRequest(), timeout=_ANSWER_S).state
        self.state_at_s = asked_s

    def _ask_runs(self) -> None:
        self.tally.update(lambda request: self._stub.ListRuns(request, timeout=_ANSWER_S))
        name, known = self.tally.newest, self.timeline
        if not name:
            self.timeline = None
        elif not (known and known.finished and known.name == name):
            timeline = self.timeline = self.load(name)
            if not timeline.finished:
                self._follow(timeline)

    def _follow(self, timeline: Timeline) -> None:
        self._stream = self._stub.WatchRun(pb.WatchRunRequest(run_name=timeline.name))
        if self._closed.is_set():
            self._stream.cancel()
        for event in self._stream:
            if event.HasField("progress"):
                timeline = self.timeline = timeline.after(event.progress)

    def _get_run(self, name: str) -> pb.GetRunResponse:
        record: pb.GetRunResponse = self._stub.GetRun(
            pb.GetRunRequest(run_name=name), timeout=_ANSWER_S
        )
        return record


def why_failed(error: grpc.RpcError | ClientError) -> str:
    if isinstance(error, ClientError):
        return str(error)
    lost = error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)
    return "it cannot be reached" if lost else error.details() or error.code().name
