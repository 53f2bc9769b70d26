"""The tutorial's tray as a behaviour tree, with py_trees over ROS 2. See docs/ros2.md."""

import json
import time
from pathlib import Path

import rclpy
from compliant_skills_interfaces.action import RunJob
from compliant_skills_interfaces.msg import Job, JobResult, Label, NamedPose
from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.composites import Selector, Sequence
from py_trees.decorators import Inverter, Retry
from rclpy.action import ActionClient
from std_msgs.msg import String
from std_srvs.srv import Trigger

BRIDGE, CALLER = "/compliant_skills", "tray tree"


class Fit(Behaviour):
    """Runs the job, and goes on from the stopped step if it is ticked again after a stop."""

    def __init__(self, name, action, job):
        super().__init__(name)
        self.action, self.job, self.result = action, job, JobResult()

    def initialise(self):
        self.sent, self.ended = self.action.send_goal_async(RunJob.Goal(job=self.job)), None

    def update(self):
        if self.ended is None and self.sent.done():
            self.ended = self.sent.result().get_result_async()
        if self.ended is None or not self.ended.done():
            return Status.RUNNING
        self.result = self.ended.result().result.result
        if self.result.grade == JobResult.STOPPED:
            self.job.from_step = self.result.step or self.job.from_step
        if self.result.grade not in (JobResult.GOOD, JobResult.DOUBTFUL):
            return Status.FAILURE
        print(f"{self.name}: fitted")
        return Status.SUCCESS

    def terminate(self, new_status):
        if new_status is Status.INVALID and self.status is Status.RUNNING:  # it was pre-empted
            self.sent.add_done_callback(lambda sent: sent.result().cancel_goal_async())


class Call(Behaviour):
    """Calls one of the bridge's plain services."""

    def __init__(self, service):
        super().__init__(service.srv_name)
        self.service = service

    def initialise(self):
        self.answer = self.service.call_async(Trigger.Request())

    def update(self):
        if not self.answer.done():
            return Status.RUNNING
        return Status.SUCCESS if self.answer.result().success else Status.FAILURE


class If(Behaviour):
    """Succeeds if the test holds, and then says so."""

    def __init__(self, test, words, tell=print):
        super().__init__(words)
        self.test, self.tell = test, tell

    def update(self):
        if not self.test():
            return Status.FAILURE
        self.tell(self.name)
        return Status.SUCCESS


def named(name, numbers):
    pose = NamedPose(name=name)
    at, q = pose.pose.pose.position, pose.pose.pose.orientation
    at.x, at.y, at.z, q.x, q.y, q.z, q.w = numbers
    return pose


def one_part(number, poses, action, services):
    name, serial = f"part {number}", Label(key="serial", value=str(1000 + number))
    fit = Fit(name, action, Job(name="fit", caller=CALLER, poses=poses, labels=[serial]))
    missing = If(
        lambda: (fit.result.grade, fit.result.step) == (JobResult.FAILED, "feel the part"),
        f"{name}: missing",
    )
    held = If(
        lambda: fit.result.grade == JobResult.STOPPED or fit.result.refusal == "HELD",
        f"{name}: on hold. Press Enter to go on.\n",
        input,
    )
    clear = Sequence("clear", True, [held, Call(services["clear_hold"])])
    # A try fails only once a hold has been cleared, so that nothing else is ever retried.
    once = Selector("try", True, [fit, missing, Inverter("unless held", clear)])
    done = If(lambda: fit.status is Status.SUCCESS or missing.test(), "", lambda _: None)
    return Sequence(name, True, [Retry("go on", once, 100), done])


def main():
    rclpy.init()
    node = rclpy.create_node("tray_tree")
    heartbeat = node.create_publisher(String, f"{BRIDGE}/heartbeat", 1)
    node.create_timer(0.1, lambda: heartbeat.publish(String(data=CALLER)))
    action = ActionClient(node, RunJob, f"{BRIDGE}/run_job")
    names = ("clear_hold", "release_arm", "take_arm")
    services = {name: node.create_client(Trigger, f"{BRIDGE}/{name}") for name in names}
    action.wait_for_server()
    for service in services.values():
        service.wait_for_service()
    time.sleep(1.0)  # DDS drops an answer to a client that it has not yet found

    seen = json.loads(Path("camera.json").read_text())
    parts = [
        one_part(number, [named("part", part), named("hole", seen["hole"])], action, services)
        for number, part in enumerate(seen["parts"], 1)
    ]
    # Between these two, MoveIt or a program of the arm's own could fetch another tray.
    hand_over = [
        Call(services["release_arm"]),
        If(lambda: True, "handed over"),
        Call(services["take_arm"]),
    ]
    tray = Sequence("tray", True, [*parts[:3], *hand_over, *parts[3:]])
    while tray.status not in (Status.SUCCESS, Status.FAILURE):
        tray.tick_once()
        rclpy.spin_once(node, timeout_sec=0.05)  # so the heartbeat ends if the tree hangs
    raise SystemExit(tray.status is Status.FAILURE)


if __name__ == "__main__":
    main()
