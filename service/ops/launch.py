"""A real `cskill serve` as a child process, for the demo, the tests and the benchmarks."""

import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Self

from robot_io.child import child_command
from skills.errors import NotReadyError

_START_TIMEOUT_S = 120.0
_STOP_TIMEOUT_S = 20.0


class LocalService:
    """Starts at once, on a free loopback port unless `arguments` say otherwise."""

    def __init__(self, data_dir: Path, *arguments: str, **popen: Any) -> None:
        self._log = tempfile.NamedTemporaryFile(prefix="cskill-", suffix=".log")  # noqa: SIM115
        command = [*child_command("service.cli"), "serve", "--log-format", "json"]
        self.process = subprocess.Popen(
            [*command, "--listen", "127.0.0.1:0", "--data-dir", str(data_dir), *arguments],
            stdin=subprocess.DEVNULL,
            stderr=self._log,
            **popen,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.terminate()
        try:
            self.process.wait(_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._log.close()

    @property
    def address(self) -> str:
        """Waits until calls are accepted, which is before the learner is warm."""
        return str(self.wait_for("listening")["address"])

    @property
    def log(self) -> str:
        return Path(self._log.name).read_text(errors="replace")

    def events(self, event: str) -> list[dict[str, Any]]:
        """The log's entries of one kind so far."""
        whole_lines = self.log.split("\n")[:-1]
        entries = (json.loads(line) for line in whole_lines if line.startswith('{"'))
        return [entry for entry in entries if entry["event"] == event]

    def wait_for(self, event: str) -> dict[str, Any]:
        deadline_s = time.monotonic() + _START_TIMEOUT_S
        while True:
            hopeless = self.process.poll() is not None or time.monotonic() > deadline_s
            if found := self.events(event):
                return found[-1]
            if hopeless:
                raise NotReadyError(f"the service never logged {event!r}:\n{self.log}")
            time.sleep(0.02)
