"""Running one job for a caller, for as long as that caller lives and wants it."""

import threading
import time
from collections.abc import Callable

from compliant_skills_interfaces.msg import Job, JobResult

from compliant_skills import Client, ClientError, RefusedError, RunHandle, UnavailableError
from compliant_skills.v1.refusal_pb2 import Refusal
from compliant_skills.v1.run_pb2 import RunProgress
from compliant_skills_ros.heartbeats import Heartbeats
from compliant_skills_ros.messages import call_fields, enum_name, job_result, refused, unmeasured

MOST_CALLS = 4  # each takes one of the executor's threads, and stop must always find one
_LOOK_S = 0.01


class Jobs:
    """Any thread may call it.

    Attributes:
        stops: Raise it before a stop, to end the jobs that have not reached the service yet.
    """

    def __init__(self, client: Client, heartbeats: Heartbeats, base_frame: str) -> None:
        self.stops = 0
        self._client, self._heartbeats, self._base_frame = client, heartbeats, base_frame
        self._room = threading.Semaphore(MOST_CALLS)

    def run(
        self,
        job: Job,
        cancelled: Callable[[], bool] = lambda: False,
        on_progress: Callable[[RunProgress], None] = lambda _: None,
    ) -> JobResult:
        stops = self.stops
        if not self._room.acquire(blocking=False):
            return refused("OVERLOADED", f"{MOST_CALLS} jobs are being asked for already")
        try:
            return self._run(job, lambda: cancelled() or self.stops != stops, on_progress)
        except RefusedError as error:
            return refused(enum_name(Refusal, error.refusal) or "WRONG_STATE", str(error))
        except UnavailableError as error:
            return unmeasured(JobResult.UNKNOWN, str(error), run_name=error.run_name)
        except (ClientError, ValueError) as error:
            return refused("INVALID_INPUT", str(error))
        finally:
            self._room.release()

    def _run(
        self, job: Job, unwanted: Callable[[], bool], on_progress: Callable[[RunProgress], None]
    ) -> JobResult:
        fields, silent = call_fields(job, self._base_frame), threading.Event()
        if not (job.caller and self._heartbeats.wait_for(job.caller)):
            return refused("NO_HEARTBEAT", "publish the job's `caller` on the heartbeat topic")
        try:
            skill = self._client.find(job.name)
        except UnavailableError as error:  # so far it is certain that nothing has moved
            return refused("UNAVAILABLE", str(error))
        skill.version = job.version  # 0 stays 0, so that a named run replays after a new release
        if unwanted():
            return unmeasured(JobResult.STOPPED, "stopped before it began")

        def guard(run: RunHandle) -> None:
            while not run.released:
                if not self._heartbeats.alive(job.caller):
                    silent.set()
                if silent.is_set() or unwanted():
                    run.cancel()
                time.sleep(_LOOK_S)

        with self._client.start(skill, **fields) as run:
            threading.Thread(target=guard, args=(run,), daemon=True).start()
            for progress in run:
                on_progress(progress)
            result = job_result(run.wait(check=False))
        result.heartbeat_lost = silent.is_set() and result.grade == JobResult.STOPPED
        return result
