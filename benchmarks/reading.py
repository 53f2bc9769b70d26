"""How long an hour at 1 kHz takes to read, beside `numpy.loadtxt`.

python -m benchmarks.reading [--smoke] [--json]
"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from robot_io.recordings import read_recording
from skills.demonstration import COLUMNS

RATE_HZ = 1000
TARGET_RATIO = 2.0
_PERIOD_S = 10
_ROBOT_HEADER = ["timestamp"] + [
    f"actual_TCP_{name}_{index}" for name in ("pose", "force") for index in range(6)
]


@dataclass(frozen=True)
class Timing:
    file: str
    samples: int
    megabytes: float
    loadtxt_s: float
    reader_s: float
    ratio: float


def _period(quaternion: bool) -> list[str]:
    """The rows of one lap of a noisy circle, without their time."""
    angle = np.linspace(0.0, 2.0 * np.pi, _PERIOD_S * RATE_HZ, endpoint=False)
    position = np.column_stack([0.5 + 0.1 * np.cos(angle), 0.1 * np.sin(angle), 0.3 + 0 * angle])
    turn = (0.3 + 0.2 * np.sin(angle))[:, None]
    axis = np.array([0.48, 0.6, 0.64])
    orientation = [axis * np.sin(turn / 2), np.cos(turn / 2)] if quaternion else [axis * turn]
    wrench = np.random.default_rng(0).normal([1, 2, 10, 0, 0, 0], 0.1, (len(angle), 6))
    rows = np.hstack([position, *orientation, wrench])
    return [",".join(f"{value:.6f}" for value in row) for row in rows]


def _write(path: Path, header: list[str], seconds: int, respell: Callable[[str], str]) -> None:
    rows = _period(quaternion=len(header) == len(COLUMNS))
    with path.open("w", newline="") as file:
        file.write(respell(",".join(header) + "\n"))
        for start in range(0, seconds * RATE_HZ, len(rows)):
            lap = "".join(f"{(start + i) / RATE_HZ:.3f},{row}\n" for i, row in enumerate(rows))
            file.write(respell(lap))


def _seconds(work: Callable[[], int], samples: int) -> float:
    """Processor time, which other work on the machine hardly changes. Files come from the cache."""
    start = time.process_time()
    if work() != samples:
        raise AssertionError("not every sample was read")
    return time.process_time() - start


def _time(name: str, path: Path, for_numpy: Path, mark: str, seconds: int, repeats: int) -> Timing:
    samples = seconds * RATE_HZ
    pairs = [
        (
            _seconds(lambda: len(np.loadtxt(for_numpy, delimiter=mark, skiprows=1)), samples),
            _seconds(lambda: read_recording(path).inspection.samples, samples),
        )
        for _ in range(repeats)
    ]
    loadtxt_s, reader_s = map(min, zip(*pairs, strict=True))
    return Timing(
        name, samples, path.stat().st_size / 1e6, loadtxt_s, reader_s, reader_s / loadtxt_s
    )


def measure(seconds: int, repeats: int) -> list[Timing]:
    with tempfile.TemporaryDirectory() as folder:
        plain, other = Path(folder, "plain.csv"), Path(folder, "other.csv")
        _write(plain, list(COLUMNS), seconds, str)
        timings = [_time("Plain recording", plain, plain, ",", seconds, repeats)]
        _write(other, _ROBOT_HEADER, seconds, lambda text: text.replace(",", " "))
        timings.append(_time("Universal Robots log", other, other, " ", seconds, repeats))
        # NumPy cannot read this one, so it gets the plain file.
        _write(
            other,
            list(COLUMNS),
            seconds,
            lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        )
        timings.append(_time("Decimal commas, CRLF", other, plain, ",", seconds, repeats))
    return timings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--smoke", action="store_true", help="read 20 s instead of an hour")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    timings = measure(20, 1) if options.smoke else measure(3600, 2)
    if options.json:
        print(json.dumps({"target_ratio": TARGET_RATIO, "files": [asdict(t) for t in timings]}))
        return
    print("| File | Samples | Size [MB] | `numpy.loadtxt` [s] | Reader [s] | Ratio |")
    print("|---|---:|---:|---:|---:|---:|")
    for t in timings:
        print(
            f"| {t.file} | {t.samples} | {t.megabytes:.0f} | {t.loadtxt_s:.2f} | "
            f"{t.reader_s:.2f} | {t.ratio:.2f} |"
        )


if __name__ == "__main__":
    main()
