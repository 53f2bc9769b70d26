"""Asking the operating system to let the control loop run on time."""

import ctypes
import os
import resource
import sys
from dataclasses import dataclass

from skills.bounds import Checked, bounded

_MCL_CURRENT_AND_FUTURE = 3


@dataclass(frozen=True, kw_only=True)
class RealTime(Checked):
    priority: int = bounded(0, 99, 80)  # of SCHED_FIFO; 0 keeps the ordinary scheduler
    cpu: int | None = bounded(0, 4095, None)
    lock_memory: bool = True


def go_real_time(wanted: RealTime) -> list[str]:
    """Apply to this process what the system allows. Returns, in words, what it did not."""
    if sys.platform != "linux":
        return ["real-time priority and locked memory need Linux"]
    refused = []
    if wanted.cpu is not None:
        try:
            os.sched_setaffinity(0, {wanted.cpu})
        except OSError as error:
            refused.append(f"not pinned to CPU {wanted.cpu}: {error.strerror}")
    if wanted.priority:
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(wanted.priority))
        except OSError as error:
            refused.append(f"no real-time priority: {error.strerror}; raise the rtprio limit")
    if wanted.lock_memory and (why := _lock_memory()):
        refused.append(f"memory is not locked: {why}; set the memlock limit to unlimited")
    return refused


def _lock_memory() -> str:
    # Under a finite limit the lock could succeed now and make an allocation fail mid-motion.
    limit, _ = resource.getrlimit(resource.RLIMIT_MEMLOCK)
    if limit != resource.RLIM_INFINITY and os.geteuid() != 0:
        return f"the limit is {limit >> 10} KiB"
    if ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT_AND_FUTURE) != 0:
        return os.strerror(ctypes.get_errno())
    return ""
