import os
import subprocess
import sys

import pytest

from robot_io.control.realtime import RealTime
from skills.errors import InvalidInputError

KEPT_AWAKE = """
import os, time
from robot_io.control.realtime import RealTime, go_real_time
cpu = max(os.sched_getaffinity(0))
refused = go_real_time(RealTime(priority=0, lock_memory=False, cpu=cpu, keep_awake=True))
time.sleep(0.05)
(spinner,) = {int(task) for task in os.listdir("/proc/self/task")} - {os.getpid()}
state = open(f"/proc/self/task/{spinner}/stat").read().rpartition(")")[2].split()[0]
print(refused, state, os.sched_getscheduler(spinner), os.sched_getaffinity(spinner) == {cpu})
"""


@pytest.mark.skipif(sys.platform != "linux", reason="real-time settings need Linux")
def test_the_cpu_is_kept_awake_by_a_thread_that_yields_to_all_and_ends_with_the_process():
    said = subprocess.check_output([sys.executable, "-c", KEPT_AWAKE], text=True, timeout=30)
    assert said.split() == ["[]", "R", str(os.SCHED_IDLE), "True"]


def test_only_a_pinned_cpu_can_be_kept_awake():
    with pytest.raises(InvalidInputError, match=r"keep_awake.*cpu"):
        RealTime(keep_awake=True)
