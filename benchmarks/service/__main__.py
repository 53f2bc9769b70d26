"""Run as `python -m benchmarks.service`."""

import argparse
import json
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.service.crashes import crash
from benchmarks.service.finding import find
from benchmarks.service.load import endure, load, refuse
from benchmarks.service.opening import kill_while_opening


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help="Of load, endure, refuse, crash, open and find. Default: all."
    )
    parser.add_argument("--smoke", action="store_true", help="A small slice of each part.")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    small = arguments.smoke
    parts: dict[str, Callable[[Path], dict[str, float]]] = {
        "load": lambda folder: load(folder, clients=50, duration_s=4.0 if small else 60.0),
        "endure": lambda folder: endure(folder, runs=40 if small else 2000),
        "refuse": refuse,
        "crash": lambda folder: crash(folder, kills=2 if small else 100),
        "open": lambda folder: kill_while_opening(folder, kills=3 if small else 60),
        "find": lambda folder: find(folder, 2000 if small else 100_000, 5 if small else 200),
    }
    figures = {}
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            figures[name] = parts[name](Path(folder))
        if not arguments.json:
            print(f"\n| {name} | |\n|---|---:|")
            for label, value in figures[name].items():
                print(f"| {label} | {value:.4g} |", flush=True)
    if arguments.json:
        print(json.dumps(figures, indent=2))
    if any(part["broken promises"] for part in figures.values()):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
