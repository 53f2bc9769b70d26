"""The node: its action, services and topics."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import grpc
import rclpy
from compliant_skills_interfaces.action import RunJob
from compliant_skills_interfaces.msg import CellState, JobResult
from compliant_skills_interfaces.srv import RunJobAndWait
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.executors import ExternalShutdownException, MultiThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String
from std_srvs.srv import Trigger

from compliant_skills import Client, ClientError
from compliant_skills.v1 import skill_service_pb2 as pb
from compliant_skills.v1.run_pb2 import RunProgress
from compliant_skills_ros.heartbeats import Heartbeats
from compliant_skills_ros.jobs import MOST_CALLS, Jobs
from compliant_skills_ros.messages import cell_state, pose_and_wrench

_STATE_PERIOD_S = 0.125  # as often as the service hears from the robot
_ANSWER_S = 2.0
_STOPPING = ("stop", "hold")
_OTHERS = ("clear_hold", "clear_fault", "release_arm", "take_arm", "pause", "resume", "tare")
# Best effort matches any publisher, and never delivers an old beat late.
_HEARTBEAT_QOS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)


class Bridge(Node):
    def __init__(self) -> None:
        super().__init__("compliant_skills")
        timeout_s = self._setting("heartbeat_timeout_s", 1.0)
        if not 0.2 <= timeout_s <= 60.0:
            raise ClientError("heartbeat_timeout_s must be from 0.2 to 60")
        self._base_frame = self._setting("base_frame", "base")
        self._tool_frame = self._setting("tool_frame", "tool")
        # The service gets a heartbeat of ours too, in case a proxy answers its pings.
        self.client = Client(self._setting("server", ""), heartbeat_timeout_s=max(timeout_s, 2.0))
        heartbeats = Heartbeats(timeout_s)
        self._jobs = Jobs(self.client, heartbeats, self._base_frame)

        # Each group has a thread to itself, so no slow call delays a heartbeat or a stop.
        running, slow = ReentrantCallbackGroup(), MutuallyExclusiveCallbackGroup()
        self.create_subscription(
            String, "~/heartbeat", lambda beat: heartbeats.hear(beat.data), _HEARTBEAT_QOS
        )
        self._action = ActionServer(
            self,
            RunJob,
            "~/run_job",
            self._execute,
            callback_group=running,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        self.create_service(
            RunJobAndWait, "~/run_job_and_wait", self._run_and_wait, callback_group=running
        )
        for name in (*_STOPPING, *_OTHERS):
            group = MutuallyExclusiveCallbackGroup() if name in _STOPPING else slow
            self.create_service(
                Trigger, f"~/{name}", partial(self._trigger, name), callback_group=group
            )
        self._state = self.create_publisher(CellState, "~/state", 1)
        self._pose = self.create_publisher(PoseStamped, "~/pose", 1)
        self._wrench = self.create_publisher(WrenchStamped, "~/wrench", 1)
        self.create_timer(_STATE_PERIOD_S, self._publish, MutuallyExclusiveCallbackGroup())

    def _setting(self, name: str, default: Any) -> Any:
        return self.declare_parameter(name, default, ParameterDescriptor(read_only=True)).value

    def _execute(self, goal: Any) -> RunJob.Result:
        def tell(progress: RunProgress) -> None:
            same = ("run_name", "step", "phase", "elapsed_s", "paused")
            fields = {name: getattr(progress, name) for name in same}
            goal.publish_feedback(RunJob.Feedback(attempt=progress.number, **fields))

        result = self._jobs.run(goal.request.job, lambda: goal.is_cancel_requested, tell)
        if result.grade in (JobResult.GOOD, JobResult.DOUBTFUL):
            goal.succeed()
        elif goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return RunJob.Result(result=self._logged(result))

    def _run_and_wait(self, request: Any, response: Any) -> Any:
        response.result = self._logged(self._jobs.run(request.job))
        return response

    def _logged(self, result: JobResult) -> JobResult:
        silence = "the caller's heartbeat stopped; " if result.heartbeat_lost else ""
        self.get_logger().info(f"{result.run_name or 'no run'}: {silence}{result.reason}")
        return result

    def _trigger(self, name: str, _: Any, response: Any) -> Any:
        call: Callable[[], object] = getattr(self.client, name)
        if name in _STOPPING:
            self._jobs.stops += 1
        try:
            call()
            response.success = True
        except ClientError as error:
            response.message = str(error)
        return response

    def _publish(self) -> None:
        try:
            request = pb.GetRobotStateRequest()
            state = self.client.stub.GetRobotState(request, timeout=_ANSWER_S).state
        except grpc.RpcError as error:
            self._state.publish(CellState(refusal="UNAVAILABLE", reason=error.details() or ""))
            return
        self._state.publish(cell_state(state))
        if state.HasField("tool"):
            pose, wrench = pose_and_wrench(state.tool)
            pose.header.stamp = wrench.header.stamp = self.get_clock().now().to_msg()
            pose.header.frame_id, wrench.header.frame_id = self._base_frame, self._tool_frame
            self._pose.publish(pose)
            self._wrench.publish(wrench)


def main() -> None:
    rclpy.init()
    try:
        bridge = Bridge()
    except ClientError as error:
        raise SystemExit(f"error: {error}") from None
    # Leaving the client's block cancels its runs.
    with bridge.client, suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(bridge, MultiThreadedExecutor(MOST_CALLS + 8))
    rclpy.try_shutdown()
