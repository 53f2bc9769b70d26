"""Which callers are alive. The bridge outlives them, so the service cannot tell."""

import threading
import time


class Heartbeats:
    def __init__(self, timeout_s: float) -> None:
        self.timeout_s = timeout_s
        self._heard_at_s: dict[str, float] = {}
        self._heard = threading.Condition()

    def hear(self, caller: str) -> None:
        with self._heard:
            living = {name: at_s for name, at_s in self._heard_at_s.items() if self.alive(name)}
            self._heard_at_s = living | {caller: time.monotonic()}
            self._heard.notify_all()

    def alive(self, caller: str) -> bool:
        at_s = self._heard_at_s.get(caller)
        return at_s is not None and time.monotonic() - at_s <= self.timeout_s

    def wait_for(self, caller: str) -> bool:
        """A new caller's goal may overtake its first heartbeat."""
        with self._heard:
            return self._heard.wait_for(lambda: self.alive(caller), self.timeout_s)
