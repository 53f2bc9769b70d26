"""Runs the `sh` blocks of docs/tutorial.md on free ports, and expects its `text` block.

python .ci/tutorial.py simulation emulator
"""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).parent.parent
TIMEOUT_S = 600.0


def free_port(kind: socket.SocketKind) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def blocks(*labels: str) -> str:
    text = (ROOT / "docs/tutorial.md").read_text()
    found = re.findall(r"^```([^\n]*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    return "".join(body for label, body in found if label in labels)


def run(cell: str, folder: Path) -> str:
    server, emulator, page = (free_port(socket.SOCK_STREAM) for _ in range(3))
    fri, rdt = (free_port(socket.SOCK_DGRAM) for _ in range(2))
    shutil.copytree(ROOT / "examples/tray", folder / "examples/tray")
    settings = (ROOT / "examples/cell-emulator.toml").read_text()
    (folder / "examples/cell-emulator.toml").write_text(
        settings.replace("http_port = 49180", f"http_port = {page}\nrdt_port = {rdt}")
    )
    arm_flags = f"--fri-listen 127.0.0.1:{fri}" if cell == "emulator" else ""
    prelude = f"""set -euo pipefail
export CSKILL_SERVER=127.0.0.1:{server} CSKILL_EMULATOR=127.0.0.1:{emulator}
cskill() {{
  case "$1 ${{2:-}}" in
    serve*) exec cskill "$@" --listen $CSKILL_SERVER {arm_flags} ;;
    "emulate --"*) exec cskill "$@" --listen $CSKILL_EMULATOR --pc 127.0.0.1:{fri} \\
      --rdt-port {rdt} --http-port {page} ;;
    *) command cskill "$@" ;;
  esac
}}
trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT
"""
    output = folder / "output"
    with output.open("w") as file:
        script = prelude + blocks("sh", f"sh {cell}")
        shell = subprocess.Popen(["bash", "-c", script], cwd=folder, stdout=file, process_group=0)
        try:
            shell.wait(TIMEOUT_S)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGTERM)
            print(output.read_text())
    if shell.returncode:
        raise SystemExit(f"a command of the tutorial failed in the {cell}")
    return output.read_text()


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            if blocks("text") not in run(name, Path(scratch)):
                raise SystemExit(f"in the {name}, the output is not what the tutorial shows")
