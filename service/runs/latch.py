"""A state that refuses motion from the moment that it is set, and across a restart."""

import asyncio

from compliant_skills.v1 import robot_pb2
from service.rpc.workers import Pool
from service.store.latches import LatchStore
from skills.errors import NotReadyError


class StoredLatch:
    """Setting takes effect before it is stored, and clearing only after, so doubt means "set".

    Attributes:
        value: Who set it, when and why. None while it is clear.
    """

    def __init__(self, name: str, store: LatchStore, worker: Pool) -> None:
        self.value = store.get(name)
        self._name, self._store, self._worker = name, store, worker
        self.times_set = 0

    def set(self, by: str, note: str = "") -> "asyncio.Future[None]":
        """The first setter stays on record. The future tells whether the latch is stored."""
        self.times_set += 1
        if self.value is None:
            self.value = robot_pb2.Latch(set_by=by, note=note)
            self.value.set_time.GetCurrentTime()
        return self._write(self.value)

    async def clear(self, times_set: int) -> None:
        """`times_set` is the count when clearing was asked for. Whoever has set it since wins."""

        async def store_then_clear() -> None:
            if self.times_set == times_set:
                await self._write(None)
            if self.times_set != times_set:
                raise NotReadyError(f"the {self._name} was asked for again meanwhile, and stays")
            self.value = None

        if self.value is not None:
            await asyncio.shield(store_then_clear())

    def _write(self, value: robot_pb2.Latch | None) -> "asyncio.Future[None]":
        """The worker has one thread, so writes keep their order. No caller's leaving drops one."""
        return asyncio.shield(self._worker(self._store.put, self._name, value))
