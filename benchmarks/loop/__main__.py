"""The control loop's cost and punctuality, beside a bare UDP echo loop.

The emulator runs in real time and, in the same cycle, sends a measurement to a real service and to
the echo loop, which has the same priority. The service's tool presses on a surface, with a
sensor to drain. A cycle is missed if its answer is not back when the next one is due.
"""

import argparse
import contextlib
import json
import os
import platform
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import grpc
import psutil
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.loop.bench import IN_THE_GROOVE, PRESS
from benchmarks.loop.cell import EmulatedCell, cpu_of_its_own, until
from compliant_skills.v1 import library_pb2, primitive_pb2
from compliant_skills.v1 import skill_service_pb2 as pb
from robot_io.control.realtime import RealTime, go_real_time
from robot_io.emulator.emulator import Emulator
from robot_io.emulator.lwr import free_udp_address
from robot_io.emulator.network import Network
from robot_io.emulator.values import EmulatorSettings
from robot_io.emulator.wire import blank_measurement
from robot_io.sim.robot import SimSettings
from robot_io.sim.scenes import lesson
from service.formats.columns import recording_from_samples
from service.messages import to_message

_TARGET_WORK_S = 100e-6
_ECHO = """
import socket, sys
from robot_io.control.realtime import RealTime, go_real_time
udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
udp.bind(("127.0.0.1", int(sys.argv[1])))
go_real_time(RealTime())
while True:
    datagram, sender = udp.recvfrom(1024)
    udp.sendto(b"\\0\\0" + datagram[:2] + b"\\x78\\x01\\x05\\x10" + bytes(368), sender)
"""


@dataclass(frozen=True, kw_only=True)
class Row:
    rate_hz: int
    learning: bool
    cycles: int
    mean_work_us: float
    p99_work_at_most_us: float  # the edge of the histogram's bucket
    within_target_percent: float
    missed_percent: float
    echo_missed_percent: float
    fall_backs: int
    primitives_learned: int


class Race:
    """Counts, on the emulator's thread, what the service and the echo loop each miss."""

    def __init__(self, cell: EmulatedCell, closing: contextlib.ExitStack) -> None:
        self.cycles = self.echo_missed = 0
        address = free_udp_address()
        echo = subprocess.Popen([sys.executable, "-c", _ECHO, address.split(":")[1]])
        closing.callback(echo.wait)
        closing.callback(echo.kill)
        self._network = Network(replace(cell.emulator.settings, pc=address), closing)
        self._record = blank_measurement()
        closing.callback(cell.runner.call, lambda emulator: vars(emulator).pop("advance"))
        cell.runner.call(self._join)
        until(lambda: self._network.pc_present)

    def _join(self, emulator: Emulator) -> None:
        """Send right after the service's measurement, and collect right before its answer."""
        advance = emulator.advance

        def advance_beside_the_echo() -> None:
            self.cycles += 1
            self._record["sendSeqCount"] = self.cycles & 0xFFFF
            self._network.send(self._record.tobytes(), ())
            advance()
            self.echo_missed += self._network.collect(()) is None

        vars(emulator)["advance"] = advance_beside_the_echo


def _work(cell: EmulatedCell) -> dict[str, float]:
    """The service's own histogram of the work per cycle: counts by upper edge, and the sum."""
    url = f"http://127.0.0.1:{cell.service.wait_for('metrics')['port']}/metrics"
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as page:
        families = text_string_to_metric_families(page.read().decode())
    (work,) = (family for family in families if family.name == "cskill_cycle_work_seconds")
    return {s.labels.get("le", s.name.rsplit("_", 1)[1]): s.value for s in work.samples}


@contextlib.contextmanager
def _learning(cell: EmulatedCell, learned: list[object]) -> Iterator[None]:
    """Keep the service learning the peg, one request after another."""
    robot = SimSettings().open()
    request = pb.LearnPrimitiveRequest(
        demonstrations=[
            library_pb2.Demonstration(recording=recording_from_samples(robot.teach(s).samples))
            for s in lesson("peg").teach_from
        ]
    )
    done = threading.Event()

    def learn() -> None:
        while not done.is_set():
            learned.append(cell.skills.LearnPrimitive(request).summary)

    thread = threading.Thread(target=learn)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _press_for(cell: EmulatedCell, duration_s: float) -> int:
    """Returns how often the controller fell back; the run is then started again."""
    end_s, fall_backs = time.monotonic() + duration_s, 0
    request = pb.ExecutePrimitiveRequest(primitive=to_message(PRESS, primitive_pb2.Primitive))
    while (left_s := end_s - time.monotonic()) > 0.0:
        cell.clear_fault()
        try:
            fall_backs += bool(list(cell.skills.ExecutePrimitive(request, timeout=left_s)))
        except grpc.RpcError as error:
            if error.code() is not grpc.StatusCode.DEADLINE_EXCEEDED:
                raise
    return fall_backs


def _row(cell: EmulatedCell, race: Race, duration_s: float, learning: bool) -> Row:
    def counts(emulator: Emulator) -> tuple[int, int, int]:
        return race.cycles, emulator.controller.missed_answers, race.echo_missed

    learned: list[object] = []
    with _learning(cell, learned) if learning else contextlib.nullcontext():
        work_before, before = _work(cell), cell.runner.call(counts)
        fall_backs = _press_for(cell, duration_s)
        cycles, missed, echo = (
            b - a for a, b in zip(before, cell.runner.call(counts), strict=True)
        )
        work = {edge: count - work_before[edge] for edge, count in _work(cell).items()}
    total, work_s = work.pop("count"), work.pop("sum")
    shares = {float(edge): count / total for edge, count in work.items()}
    return Row(
        rate_hz=round(1.0 / cell.emulator.settings.cycle_s),
        learning=learning,
        cycles=cycles,
        mean_work_us=1e6 * work_s / total,
        p99_work_at_most_us=1e6 * min((e for e, share in shares.items() if share >= 0.99)),
        within_target_percent=100.0 * shares[_TARGET_WORK_S],
        missed_percent=100.0 * missed / cycles,
        echo_missed_percent=100.0 * echo / cycles,
        fall_backs=fall_backs,
        primitives_learned=len(learned),
    )


def _memory(cell: EmulatedCell, duration_s: float) -> dict[str, list[float]]:
    """Resident megabytes after each tenth of one long run."""
    processes = {"control": cell.control_pid, "service": cell.service.process.pid}
    resident: dict[str, list[float]] = {name: [] for name in processes}
    pressing = threading.Thread(target=_press_for, args=(cell, duration_s + 0.5))
    pressing.start()
    for _ in range(10):
        time.sleep(duration_s / 10)
        for name, pid in processes.items():
            resident[name].append(psutil.Process(pid).memory_info().rss / 1e6)
    pressing.join()
    return resident


def measure(
    rates_hz: tuple[int, ...], duration_s: float, long_s: float, sensor_hz: int, own_cpu: bool
) -> dict[str, Any]:
    rows, memory, refused = [], {}, []
    sys.setswitchinterval(0.0001)  # the emulator shares this process
    for rate_hz in rates_hz:
        # A hiccup of the whole machine should be counted, and not end the run.
        settings = EmulatorSettings(cycle_s=1.0 / rate_hz, sensor_hz=sensor_hz, max_missed_s=1.0)
        with contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            real_time = stack.enter_context(cpu_of_its_own(keep_awake=True)) if own_cpu else ""
            cell = stack.enter_context(
                EmulatedCell(folder, settings, real_time=real_time, link_timeout_s=2.0)
            )
            cell.service.wait_for("serving")
            cell.runner.call(lambda _: go_real_time(RealTime(priority=70, lock_memory=False)))
            cell.reset(IN_THE_GROOVE)
            refused = list(cell.state().real_time_warnings)
            race = Race(cell, stack)
            rows += [_row(cell, race, duration_s, learning) for learning in (False, True)]
            if rate_hz == rates_hz[-1] and long_s:
                memory = _memory(cell, long_s)
    return {
        "machine": f"{os.cpu_count()} cores, Python {platform.python_version()}",
        "real_time_refused": refused,
        "rows": rows,
        "long_s": long_s,
        "memory_mb": memory,
    }


def table(figures: dict[str, Any]) -> str:
    lines = [
        "| Rate | Service | Cycles | Mean work [µs] | 99th percentile [µs] | Within 100 µs "
        "| Missed | Echo missed | Fall-backs |",
        "|---|---|---:|---:|---:|---:|---:|---:|---:|",
    ]
    for r in figures["rows"]:
        service = f"learning ({r.primitives_learned} primitives)" if r.learning else "idle"
        lines.append(
            f"| {r.rate_hz} Hz | {service} | {r.cycles} | {r.mean_work_us:.0f} "
            f"| ≤ {r.p99_work_at_most_us:.0f} | {r.within_target_percent:.2f}% "
            f"| {r.missed_percent:.3f}% | {r.echo_missed_percent:.3f}% | {r.fall_backs} |"
        )
    lines.append("")
    for name, sizes in figures["memory_mb"].items():
        lines.append(
            f"Resident memory of the {name} process: {sizes[0]:.1f} MB after "
            f"{figures['long_s'] / 10:g} s of one run, {sizes[-1]:.1f} MB after "
            f"{figures['long_s']:g} s."
        )
    granted = "; ".join(figures["real_time_refused"]) or "Real-time priority and locked memory"
    return "\n".join([*lines, f"{granted}; {figures['machine']}."])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--smoke", action="store_true", help="a slice that takes seconds")
    parser.add_argument("--seconds", type=float, default=60.0, help="of each row")
    parser.add_argument("--no-long-run", action="store_true", help="skip the run ten times as long")
    parser.add_argument("--sensor-hz", type=int, default=2000, help="the box's output rate")
    parser.add_argument("--own-cpu", action="store_true", help="pin the loop, and keep it awake")
    arguments = parser.parse_args()
    if arguments.smoke:
        figures = measure((500,), 1.5, 1.0, arguments.sensor_hz, arguments.own_cpu)
    else:
        long_s = 0.0 if arguments.no_long_run else 10.0 * arguments.seconds
        figures = measure(
            (500, 1000), arguments.seconds, long_s, arguments.sensor_hz, arguments.own_cpu
        )
    print(json.dumps(figures, indent=2, default=asdict) if arguments.json else table(figures))


if __name__ == "__main__":
    main()
