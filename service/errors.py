"""The refusals that only a service can make. `skills.errors` has the others."""

from typing import TYPE_CHECKING

from skills.errors import NotReadyError, SkillError, TooLargeError

if TYPE_CHECKING:
    from compliant_skills.v1.refusal_pb2 import Refusal


class UnauthenticatedError(SkillError):
    """The caller is unknown."""


class ForbiddenError(SkillError):
    """The caller is known, and may not do this."""


class UnavailableError(SkillError):
    """The service is shutting down, or cannot be reached."""


class OverloadedError(TooLargeError):
    """The same request may be served a moment later."""


class DiskFullError(TooLargeError):
    """Nothing can be stored."""


class RunNameTakenError(SkillError):
    """A run's name was used for a different request."""


class ObstacleError(NotReadyError):
    """Something keeps the robot from moving, and programs can tell what."""

    def __init__(self, refusal: "Refusal.ValueType", problem: str) -> None:
        super().__init__(problem)
        self.refusal = refusal
