"""Runs the built image as an engine would, and calls it from outside. `.ci/container` starts this.

It must run in a network namespace of its own, because it uses the default ports.
"""

import json
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import yaml

IMAGE = "localhost/compliant-skills"
CSKILL = str(Path(sys.executable).with_name("cskill"))
PATIENCE_S = 120


def output(*command: str) -> str:
    return subprocess.check_output(command, text=True, timeout=600).strip()


def succeeds(*command: str) -> bool:
    return subprocess.run(command, capture_output=True, timeout=PATIENCE_S).returncode == 0


def check(holds: object, claim: str) -> None:
    print(f"{'ok' if holds else 'FAILED'}: {claim}", flush=True)
    if not holds:
        sys.exit(1)


def eventually(holds: Callable[[], object], claim: str) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while not (held := holds()) and time.monotonic() < deadline_s:
        time.sleep(0.3)
    check(held, claim)


class Container:
    """A fresh copy of the image, with /data in the folder `data` and no capabilities."""

    def __init__(self, data: Path, *mounts: str) -> None:
        image = json.loads(output("buildah", "inspect", "--type", "image", IMAGE))
        self.config = image["Docker"]["config"]
        name = output("buildah", "from", "--pull-never", IMAGE)
        if not data.exists():  # an engine, too, makes a new volume as a copy of the image's folder
            output("cp", "--archive", f"{output('buildah', 'mount', name)}/data", str(data))
        output("buildah", "config", "--volume", "/data-", name)  # or its own would hide ours
        volumes = [f"--volume={mount}" for mount in (f"{data}:/data", *mounts)]
        self.run = ["buildah", "run", "--cap-drop=ALL", *volumes, name, "--"]

    @contextmanager
    def started(self, command: list[str] | None = None) -> Iterator[None]:
        whole = [*self.config["Entrypoint"], *(command or self.config["Cmd"])]
        self._buildah = subprocess.Popen([*self.run, *whole])
        try:
            eventually(self._find_command, f"`cskill {' '.join(whole[5:])}` starts")
            yield
        finally:
            if self._buildah.poll() is None:
                for process in psutil.Process(self._buildah.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
            self._buildah.wait()

    def _find_command(self) -> bool:
        for process in psutil.Process(self._buildah.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                if process.cmdline()[1:2] == ["/opt/cskill/bin/cskill"]:
                    self.command, self.first = process, process.parent()
                    return True
        return False

    def healthy(self, test: list[str] | None = None) -> bool:
        return succeeds(*self.run, *(test or self.config["Healthcheck"]["Test"])[1:])

    def stop(self) -> int:
        self.first.send_signal(signal.SIGTERM)
        return self.exit_code()

    def exit_code(self) -> int:
        return self._buildah.wait(PATIENCE_S)


def cskill_json(*arguments: str) -> dict:
    return json.loads(output(CSKILL, *arguments, "--json"))


@contextmanager
def long_run(folder: Path) -> Iterator[str]:
    """A run that is under way until something ends it. Gives its name."""
    job = folder / "creep.yaml"
    job.write_text("steps: [{move: {by_m: [0, 0, 0.1], frame: base, speed_m_per_s: 0.001}}]")
    with subprocess.Popen([CSKILL, "run", str(job)]) as client:
        try:
            eventually(lambda: cskill_json("state").get("run_name"), "a slow move is under way")
            yield cskill_json("state")["run_name"]
        finally:
            client.kill()


def check_contents(container: Container) -> None:
    check(output(*container.run, "id", "-u") != "0", "the image's user is not root")
    check(list(container.config["Volumes"]) == ["/data"], "/data is a volume")
    search = "for tool in cc gcc g++ clang as ld make pip; do command -v $tool; done; true"
    check(not output(*container.run, "sh", "-c", search), "there is no compiler and no installer")
    listing = (
        "import importlib.metadata as m\n"
        "for d in m.distributions(): print(d.name.lower().replace(*'_-').replace(*'.-'), d.version)"
    )
    lines = output(*container.run, "python", "-c", listing).splitlines()
    installed = {line.replace(" ", "==") for line in lines if not line.startswith("compliant-sk")}
    unpinned = installed - set(Path("requirements.txt").read_text().split())
    check(installed and not unpinned, f"Python packages that are not as pinned: {sorted(unpinned)}")


def check_default_command(folder: Path) -> None:
    first = Container(folder / "data")
    check_contents(first)
    check(not first.healthy(), "the health check fails while nothing serves")
    with first.started():
        eventually(first.healthy, "the health check passes")
        result = cskill_json("run", "examples/jobs/fit-pegs.yaml")
        check(result["outcome"] == "OUTCOME_GOAL_REACHED", "a job runs from outside")
        output(CSKILL, "sim", "reset", "--real-time")
        with long_run(folder) as name:
            check(first.stop() == 0, "SIGTERM during a run gives exit code 0")

    second = Container(folder / "data")
    with second.started():
        eventually(second.healthy, "a new container serves the same volume")
        stopped = cskill_json("show", "run", name)["run"]["result"]
        check(stopped["outcome"] == "OUTCOME_CANCELLED", "it has the stopped run, as cancelled")
        check(second.stop() == 0, "SIGTERM at rest gives exit code 0")


def calibrate() -> None:
    """As docs/container.md does it."""
    output(CSKILL, "emulate", "reset", "--offset-mm", "0,0,150")
    eventually(lambda: cskill_json("state")["counters"].get("fri_quality") == 3, "the link is good")
    output(CSKILL, "calibrate", "--move")
    output(CSKILL, "emulate", "reset")
    eventually(lambda: cskill_json("state")["mode"] == "ROBOT_MODE_FAULT", "a reset is a fault")
    eventually(lambda: succeeds(CSKILL, "clear-fault"), "the fault clears")
    eventually(lambda: succeeds(CSKILL, "health", "--ready"), "the calibrated arm is ready")


def check_compose_file(folder: Path) -> None:
    services = yaml.safe_load(Path("compose.yaml").read_text())["services"]
    check(
        all(each["network_mode"] == "host" and "ports" not in each for each in services.values()),
        "the compose file uses the host's network, as this test does",
    )
    files = [f"{Path.cwd()}/{v}" for v in services["skills"]["volumes"] if v.startswith("./")]
    skills, emulator = Container(folder / "cell", *files), Container(folder / "emulator")
    with (
        emulator.started(services["emulator"]["command"]),
        skills.started(services["skills"]["command"]),
    ):
        test = services["emulator"]["healthcheck"]["test"]
        eventually(lambda: emulator.healthy(test), "the emulator's health check passes")
        eventually(skills.healthy, "the service's health check passes")
        listeners = {
            each.laddr.ip.removeprefix("::ffff:")
            for each in psutil.net_connections()
            if each.status == psutil.CONN_LISTEN or each.laddr.port in (49152, 49938)
        }
        check(listeners == {"127.0.0.1"}, f"they listen on loopback only: {listeners}")

        calibrate()
        result = cskill_json("run", "examples/jobs/seat-peg.yaml")
        check(result["outcome"] == "OUTCOME_GOAL_REACHED", "a job runs on the emulated arm")
        check(cskill_json("emulate", "state")["state"]["truth"]["success"], "the peg is seated")

        with long_run(folder):
            eventually(lambda: cskill_json("state").get("commanding"), "the arm is commanded")
            orphans = skills.command.children()
            skills.command.kill()
            check(skills.exit_code() == 137, "the container ends when the service is killed")
        check(orphans and not any(p.is_running() for p in orphans), "but after the control process")
        arm = cskill_json("emulate", "state")["state"]
        check(arm["pendant"] == "stopped by the PC", "which handed the arm back")
        check(emulator.stop() == 0, "SIGTERM stops the emulator with exit code 0")


if __name__ == "__main__":
    check_default_command(Path(sys.argv[1]))
    check_compose_file(Path(sys.argv[1]))
