"""What the controller's mode means for a run."""

from typing import Any

_OBSTACLES = {
    "Idle": "",
    "Move": "",
    "Reflex": "the controller has stopped the arm by a reflex",
    "UserStopped": "the arm is stopped by its user; release the stop, and choose Execution in Desk",
    "Guiding": "the arm is in its own guiding mode; let go, and choose Execution in Desk",
    "AutomaticErrorRecovery": "the arm is recovering from an error",
}


def mode_obstacle(mode: str) -> str:
    """Why the arm cannot be taken in this mode, if it cannot."""
    return _OBSTACLES.get(mode, "the arm is not ready; unlock its joints in Desk")


def error_names(errors: Any) -> list[str]:
    """Those that are set, under the names that Franka's manual explains."""
    return [name for name in dir(errors) if name[0] != "_" and getattr(errors, name) is True]
