"""Threads for blocking work, so that the event loop is always free to answer `Stop`."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")


class Pool:
    def __init__(self, name: str, threads: int) -> None:
        self._executor = ThreadPoolExecutor(threads, name)

    def __call__(
        self, work: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> "asyncio.Future[Result]":
        """Queue the work at once. Cancelling the future drops it if it has not begun."""
        return asyncio.get_running_loop().run_in_executor(self._executor, work, *arguments)

    def close(self, *, wait: bool = True) -> None:
        self._executor.shutdown(wait, cancel_futures=True)


class Workers:
    """Separate pools, so that a run never waits behind a learner or a reader."""

    def __init__(self) -> None:
        self.warm = False  # until then `heavy` is compiling the learner
        self.quick = Pool("quick", 4)
        self.heavy = Pool("heavy", 1)  # JAX spreads one job over the cores by itself
        self.runs = Pool("runs", 1)  # one thread keeps a run's writes in order

    def close(self) -> None:
        """Wait for all work that may be using the store, which compiling does not."""
        self.quick.close()
        self.runs.close()
        self.heavy.close(wait=self.warm)
