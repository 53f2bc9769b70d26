"""Handing the arm to its own controller, and getting it back."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import structlog

from compliant_skills.v1 import refusal_pb2 as why
from service.errors import ObstacleError
from service.runs.arm import Arm
from skills.errors import SkillError
from skills.geometry import matrix_from_quaternion, norm, turn_between
from skills.spatial import Pose

_log = structlog.get_logger()
_PATIENCE_S = 8.0  # a UR's library needs seconds to connect
_POLL_S = 0.005
_STILL_M, _STILL_RAD = 0.0003, 0.003  # between two reports, which are 0.125 s apart


class Sharing:
    """The driver stands aside while the arm is released or, in a per-run cell, not needed."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self._users = 0
        self._changing = asyncio.Lock()

    async def release(self, by: str) -> None:
        """Motion is refused before this first waits. Returns once the controller has the arm."""
        stored = self._arm.released.set(by)

        async def hand_over() -> None:
            async with self._changing:
                try:
                    await self._stand_aside()
                finally:
                    await stored

        await asyncio.shield(hand_over())

    async def take(self) -> None:
        """The arm stays released unless it is free, and at rest."""
        times_set = self._arm.released.times_set

        async def take_back() -> None:
            async with self._changing:
                if not self._arm.per_run:
                    await self._come_back()
                try:
                    await self._arm.released.clear(times_set)
                except SkillError:
                    await self._stand_aside()
                    raise

        await asyncio.shield(take_back())

    async def borrow(self) -> None:
        """In a per-run cell, be at the arm until `give_back`, which is due even if this raises."""
        self._users += 1
        arm = self._arm
        if arm.per_run and not (arm.released.value or arm.state.fault):
            async with self._changing:
                await self._come_back()

    async def give_back(self) -> None:
        self._users -= 1
        await self.leave_if_unused()

    async def leave_if_unused(self) -> None:
        """A fault keeps the driver at the arm, since clearing it may take the arm's controller."""
        if self._arm.per_run:
            async with self._changing:
                try:
                    if not (self._users or self._arm.state.fault):
                        await self._stand_aside()
                except SkillError as error:
                    _log.error("arm not handed back", why=str(error))

    @asynccontextmanager
    async def borrowed(self) -> AsyncIterator[None]:
        try:
            await asyncio.shield(self.borrow())
            yield
        finally:
            await asyncio.shield(self.give_back())

    async def _stand_aside(self) -> None:
        arm = self._arm
        arm.away = True
        if not arm.alive:  # the controller has the arm, and the next process starts aside
            return
        await arm.call("stand_aside", True)
        if not await _comes_true(lambda: not arm.state.status.handing_back):
            raise ObstacleError(
                why.REFUSAL_ARM_NOT_READY,
                "the arm's controller has not confirmed that it has the arm; see its pendant",
            )

    async def _come_back(self) -> None:
        arm = self._arm
        if not arm.away:
            return
        if arm.alive:
            await arm.call("stand_aside", False)
            try:
                await self._until_free()
            except SkillError:
                await self._stand_aside()
                raise
            await arm.call("come_back")
        arm.away = False

    async def _until_free(self) -> None:
        arm, deadline_s = self._arm, time.monotonic() + _PATIENCE_S
        before: Pose | None = None
        while not arm.cell.simulated:
            status, tool = arm.state.status, arm.state.tool
            if not (status.connected and tool):
                problem = status.cannot_move or "no measurements are coming from the robot"
                obstacle = ObstacleError(why.REFUSAL_NOT_CONNECTED, problem)
            elif status.in_use:  # waiting would start a motion whenever that program ends
                raise ObstacleError(why.REFUSAL_ARM_IN_USE, status.in_use)
            elif before is not None and _same(before, tool.pose):
                return
            else:
                obstacle = ObstacleError(why.REFUSAL_ARM_IN_USE, "the arm is still moving")
            before = tool.pose if tool else None
            if time.monotonic() > deadline_s or not await self._next_report():
                raise obstacle

    async def _next_report(self) -> bool:
        seen = self._arm.state
        return await _comes_true(lambda: self._arm.state is not seen)


async def _comes_true(check: Callable[[], bool]) -> bool:
    deadline_s = time.monotonic() + _PATIENCE_S
    while not check():
        if time.monotonic() > deadline_s:
            return False
        await asyncio.sleep(_POLL_S)
    return True


def _same(a: Pose, b: Pose) -> bool:
    turn_rad = turn_between(*(matrix_from_quaternion(pose.orientation) for pose in (a, b)))
    return math.dist(a.position_m, b.position_m) < _STILL_M and norm(turn_rad) < _STILL_RAD
