"""A container's first process: `python -m service.container_init COMMAND...`. Linux only.

When a container's first process ends, the kernel kills all the others. Were that the service, or
an init that ends with it, a crash would take the control process down with the arm still moving.
This one stays until the control process has brought the arm to a hold and handed it back.
"""

import contextlib
import ctypes
import os
import signal
import sys

ORPHAN_TIMEOUT_S = 8

_PR_SET_CHILD_SUBREAPER = 36
_FORWARDED = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM}


def run(command: list[str]) -> int:
    """Returns the command's exit code as a shell gives it, once its orphans have ended too."""
    # Orphans come to us even where we are not process 1, as under `docker run --init`.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    awaited = {*_FORWARDED, signal.SIGCHLD, signal.SIGALRM}
    signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    child = os.posix_spawnp(command[0], command, os.environ, setsigmask=())

    code = None
    with contextlib.suppress(ChildProcessError):  # nobody is left
        while (number := signal.sigwait(awaited)) != signal.SIGALRM or code is None:
            if number in _FORWARDED and code is None:
                os.kill(child, number)
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == child:
                    code = os.waitstatus_to_exitcode(ended[1])
                    signal.alarm(ORPHAN_TIMEOUT_S)
    assert code is not None
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(run(sys.argv[1:]))
