"""Asking the operating system to let the control loop run on time."""

import ctypes
import os
import resource
import sys
from dataclasses import dataclass

from skills.bounds import Checked, bounded
from skills.errors import InvalidInputError

_MCL_CURRENT_AND_FUTURE = 3


@dataclass(frozen=True, kw_only=True)
class RealTime(Checked):
    priority: int = bounded(0, 99, 80)  # of SCHED_FIFO; 0 keeps the ordinary scheduler
    cpu: int | None = bounded(0, 4095, None)
    lock_memory: bool = True
    keep_awake: bool = False  # the pinned CPU never rests, so no cycle starts with cold caches

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.keep_awake and self.cpu is None:
            raise InvalidInputError("needs `cpu`, the one to keep awake", "keep_awake")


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
        else:
            if wanted.keep_awake and (why := _keep_awake()):
                refused.append(f"CPU {wanted.cpu} is not kept awake: {why}")
    if wanted.priority:
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(wanted.priority))
        except OSError as error:
            refused.append(f"no real-time priority: {error.strerror}; raise the rtprio limit")
    if wanted.lock_memory and (why := _lock_memory()):
        refused.append(f"memory is not locked: {why}; set the memlock limit to unlimited")
    return refused


def _keep_awake() -> str:
    """Start a thread that spins whenever this CPU has nothing else to do.

    The loop itself must not spin: Linux stops a real-time thread that never sleeps for 50 ms of
    each second. The thread waits for a spin lock in the C library, and never needs Python's lock.
    """
    libc = ctypes.CDLL(None)
    libc.malloc.restype = ctypes.c_void_p
    lock, thread = ctypes.c_void_p(libc.malloc(64)), ctypes.c_void_p()  # it must outlive Python
    libc.pthread_spin_init(lock, 0)
    libc.pthread_spin_lock(lock)
    if error := libc.pthread_create(ctypes.byref(thread), None, libc.pthread_spin_lock, lock):
        return os.strerror(error)
    if error := libc.pthread_setschedparam(thread, os.SCHED_IDLE, ctypes.byref(ctypes.c_int(0))):
        libc.pthread_spin_unlock(lock)
        return os.strerror(error)
    return ""


def _lock_memory() -> str:
    # Under a finite limit the lock could succeed now and make an allocation fail mid-motion.
    limit, _ = resource.getrlimit(resource.RLIMIT_MEMLOCK)
    if limit != resource.RLIM_INFINITY and os.geteuid() != 0:
        return f"the limit is {limit >> 10} KiB"
    if ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT_AND_FUTURE) != 0:
        return os.strerror(ctypes.get_errno())
    return ""
