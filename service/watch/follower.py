"""Keeping up with a service. These are all the calls that the page can cause."""

import threading
import time
from typing import Any

import grpc
import numpy as np

from compliant_skills import Client, ClientError
from compliant_skills.v1 import robot_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from service.formats.columns import samples_from_recording
from service.watch.timeline import MOST_ROWS, NO_ROWS, Timeline, peaks, smoothed

_POLL_S = 0.125  # as often as the service hears from the robot
_ANSWER_S = 5.0
_SILENCE_S = 2.0


class Follower:
    """Follows each run that starts, or else only the named one. Use it in a `with` block.

    Attributes:
        state: The robot, as last heard of. It is not renewed while a run is being followed.
        timeline: The run under way, or else the last one.
    """

    def __init__(self, client: Client, run_name: str = "") -> None:
        self.address, self.run_name = client.address, run_name
        self.timeline: Timeline | None = None
        self._stub: Any = client.stub
        self._stream: Any = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name="follower", daemon=True)
        self._error = ""
        self.state = self._get_state()  # raises, so that a wrong address or name ends the command
        if run_name:
            self._get_run(run_name)
        self._heard_at_s = time.monotonic()

    def __enter__(self) -> "Follower":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if self._stream is not None:
            self._stream.cancel()
        self._thread.join(_ANSWER_S)

    @property
    def problem(self) -> str:
        """Why what is shown may be out of date. Normally empty."""
        silent = time.monotonic() - self._heard_at_s > _SILENCE_S
        return self._error or (f"The service at {self.address} does not answer." if silent else "")

    def stop(self) -> tuple[bool, str]:
        """Call Stop. Returns whether the service confirmed it, and the words for that."""
        try:
            name = self._stub.Stop(pb.StopRequest(), timeout=_ANSWER_S).run_name
        except grpc.RpcError as error:
            return False, f"Stop was NOT confirmed ({_cause(error)}). Use the emergency stop."
        return True, f"Stopped {name}." if name else "Nothing was moving."

    def _keep_up(self) -> None:
        while not self._closed.is_set():
            try:
                self.state = self._get_state()
                self._heard()
                name, known = self.run_name or self._newest(), self.timeline
                if not name:
                    self.timeline = None
                elif not (known and known.finished and known.record.run.name == name):
                    self._follow(name)
            except grpc.RpcError as error:
                self._error = f"No news from the service at {self.address} ({_cause(error)})."
            except ClientError as error:
                self._error = str(error)
            self._closed.wait(_POLL_S)

    def _follow(self, name: str) -> None:
        record = self._get_run(name)
        if not record.run.HasField("result"):
            timeline = self.timeline = Timeline(record, NO_ROWS)
            for event in self._open("WatchRun", pb.WatchRunRequest(run_name=name)):
                self._heard()
                if event.HasField("progress"):
                    timeline = self.timeline = timeline.after(event.progress)
            self.state, record = self._get_state(), self._get_run(name)
        every_s, rows = record.run.result.duration_s / MOST_ROWS, [NO_ROWS]
        for part in self._open("DownloadTrace", pb.DownloadTraceRequest(run_name=name)):
            self._heard()
            chunk = samples_from_recording(part.chunk.measured)
            rows.append(peaks(smoothed(chunk[np.isfinite(chunk).all(axis=1)]), every_s))
        self.timeline = Timeline.of_finished(record, np.concatenate(rows))

    def _open(self, call: str, request: object) -> Any:
        self._stream = getattr(self._stub, call)(request)
        if self._closed.is_set():
            self._stream.cancel()
        return self._stream

    def _heard(self) -> None:
        self._heard_at_s, self._error = time.monotonic(), ""

    def _newest(self) -> str:
        runs = self._stub.ListRuns(pb.ListRunsRequest(page_size=1), timeout=_ANSWER_S).runs
        return str(runs[0].name) if runs else ""

    def _get_state(self) -> robot_pb2.RobotState:
        response: pb.GetRobotStateResponse = self._stub.GetRobotState(
            pb.GetRobotStateRequest(), timeout=_ANSWER_S
        )
        return response.state

    def _get_run(self, name: str) -> pb.GetRunResponse:
        record: pb.GetRunResponse = self._stub.GetRun(
            pb.GetRunRequest(run_name=name), timeout=_ANSWER_S
        )
        return record


def _cause(error: grpc.RpcError) -> str:
    lost = error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)
    return "it cannot be reached" if lost else error.details() or error.code().name
