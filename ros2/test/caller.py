"""A ROS client for the tests and the benchmark. Each line of JSON in gets one line of JSON out."""

import json
import queue
import sys
import threading
import time

import rclpy
from compliant_skills_interfaces.action import RunJob
from compliant_skills_interfaces.msg import CellState, Job, Label, NamedPose
from compliant_skills_interfaces.srv import RunJobAndWait
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.action import ActionClient
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

BRIDGE = "/compliant_skills"
PATIENCE_S = 60.0
TRIGGERS = ("stop", "hold", "clear_hold", "release_arm", "take_arm", "pause")
TOPICS = {"pose": PoseStamped, "wrench": WrenchStamped, "state": CellState}


def as_dict(message):
    if not hasattr(message, "get_fields_and_field_types"):
        return message
    return {name: as_dict(getattr(message, name)) for name in message.get_fields_and_field_types()}


def wait(future):
    done = threading.Event()
    future.add_done_callback(lambda _: done.set())
    if not done.wait(PATIENCE_S):
        raise TimeoutError("the bridge does not answer")
    return future.result()


class Caller(Node):
    def __init__(self, name):
        super().__init__(name)
        beats = self.create_publisher(String, f"{BRIDGE}/heartbeat", 1)
        self.create_timer(0.1, lambda: beats.publish(String(data=name)))
        self._action = ActionClient(self, RunJob, f"{BRIDGE}/run_job")
        self._by_name = {
            name: self.create_client(
                Trigger if name in TRIGGERS else RunJobAndWait, f"{BRIDGE}/{name}"
            )
            for name in (*TRIGGERS, "run_job_and_wait")
        }
        self._goal, self._feedback = None, []

    def start(self, **job):
        goal, self._feedback = RunJob.Goal(job=self._job(**job)), []
        self._action.wait_for_server(PATIENCE_S)
        self._started_s = time.perf_counter()
        self._goal = wait(self._action.send_goal_async(goal, self._feedback.append))

    def finish(self):
        ended = wait(self._goal.get_result_async())
        return {
            "took_s": time.perf_counter() - self._started_s,
            "status": ended.status,
            "feedback": [as_dict(each.feedback) for each in self._feedback],
            **as_dict(ended.result.result),
        }

    def run(self, **job):
        self.start(**job)
        return self.finish()

    def cancel(self):
        wait(self._goal.cancel_goal_async())
        return self.finish()

    def run_and_wait(self, **job):
        request = RunJobAndWait.Request(job=self._job(**job))
        return self._call("run_job_and_wait", request)["result"]

    def trigger(self, name):
        return self._call(name, Trigger.Request())

    def listen(self, topic):
        heard = queue.Queue()
        self.create_subscription(TOPICS[topic], f"{BRIDGE}/{topic}", heard.put, 1)
        return as_dict(heard.get(timeout=PATIENCE_S))

    def _job(self, poses=(), labels=(), **fields):
        """A pose is its name, its frame, and x, y, z, qx, qy, qz, qw."""
        job = Job(**{"caller": self.get_name()} | fields)
        job.labels = [Label(key=key, value=value) for key, value in labels]
        for name, frame, *numbers in poses:
            named = NamedPose(name=name)
            at, q = named.pose.pose.position, named.pose.pose.orientation
            at.x, at.y, at.z, q.x, q.y, q.z, q.w = map(float, numbers)
            named.pose.header.frame_id = frame
            job.poses.append(named)
        return job

    def _call(self, name, request):
        client = self._by_name[name]
        client.wait_for_service(PATIENCE_S)
        return as_dict(wait(client.call_async(request)))


if __name__ == "__main__":
    rclpy.init()
    caller = Caller(sys.argv[1])
    threading.Thread(target=rclpy.spin, args=(caller,), daemon=True).start()
    for line in sys.stdin:
        method, fields = json.loads(line)
        print(json.dumps(getattr(caller, method)(**fields)), flush=True)
