"""python -m benchmarks.bridges [--smoke] [--json]

A short stored job is run in turn through the Python client and through each bridge. ROS 2 takes
part if CSKILL_ROS names a folder that `ros2/test/build` has made.
"""

import argparse
import json
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.bridges import programs
from benchmarks.bridges.plc import RUN, Plc
from compliant_skills import Client
from compliant_skills.results import Grade
from compliant_skills.v1 import skill_service_pb2 as pb
from service.ops.launch import LocalService

_JOB: Any = {"steps": [{"wait": {"duration_s": 0.02}}]}


def _timed(run: Callable[[], bool]) -> Callable[[], float]:
    def took_s() -> float:
        started_s = time.perf_counter()
        if not run():
            raise SystemExit("a run failed")
        return time.perf_counter() - started_s

    return took_s


def measure(runs: int) -> dict[str, list[float]]:
    """From the caller's request until it has the result [s], by route."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        service = stack.enter_context(LocalService(folder))
        service.wait_for("serving")
        client = stack.enter_context(Client(service.address))
        ref = client.stub.SaveJob(pb.SaveJobRequest(name="brief", job=_JOB)).ref
        _, port = stack.enter_context(programs.modbus_bridge(service.address, "--job", "1=brief"))
        plc = stack.enter_context(closing(Plc(port)))
        routes = {
            "Python client": _timed(lambda: bool(client.run(ref))),
            "Modbus": _timed(lambda: plc.order(RUN, 1).result == Grade.GOOD),
        }
        if programs.ROS_VARIABLE in os.environ:
            stack.enter_context(programs.ros_bridge(service.address, 5.0))
            call = stack.enter_context(programs.ros_caller("benchmark"))
            routes["ROS 2 action"] = _timed(lambda: call("run", name="brief")["grade"] == 1)
            routes["ROS 2 service"] = _timed(
                lambda: call("run_and_wait", name="brief")["grade"] == 1
            )
        rounds = [[route() for route in routes.values()] for _ in range(runs + 1)]
    return dict(zip(routes, map(list, zip(*rounds[1:], strict=True)), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--smoke", action="store_true", help="a few runs")
    parser.add_argument("--json", action="store_true", help="print each run's time")
    parser.add_argument("--runs", type=int, default=200)
    options = parser.parse_args()
    times_s = measure(3 if options.smoke else options.runs)
    if options.json:
        print(json.dumps(times_s))
        return
    direct_s = np.array(times_s["Python client"])
    print("| Route | A run [ms] | Added, median [ms] | Added, 95th percentile [ms] |")
    print("|---|---|---|---|")
    for route, each_s in times_s.items():
        median_s, high_s = np.percentile(each_s - direct_s, (50, 95))
        cells = (f"{1e3 * value_s:.0f}" for value_s in (np.median(each_s), median_s, high_s))
        print(f"| {route} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
