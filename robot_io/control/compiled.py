"""The compiled form of the control cycle: which modules it has, and how a process takes it up.

mypyc makes it from the same source files. Only the control process loads it, because compiled code
refuses a list or an array where a tuple is declared, and users' own Python code passes those.

The build reads this file by its path, so it imports only the standard library.
"""

import hashlib
import os
import sys
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

PLAIN_VARIABLE = "CSKILL_PLAIN"
ROOT = Path(__file__).parents[2]
FOLDER = Path(__file__).with_name("_compiled")
STAMP = FOLDER / "sources.sha256"
LIBRARY = "cskill_cycle"
SUFFIX = EXTENSION_SUFFIXES[0]  # names this Python and this platform

# No instance of these modules' classes may go between processes: compiled ones pickle differently.
_PATTERNS = (
    "skills/geometry.py",
    "skills/force_measure.py",
    "skills/contact/*.py",
    "skills/control/**/*.py",
    "robot_io/control/channel.py",
    "robot_io/control/loop.py",
    "robot_io/control/process.py",
    "robot_io/commissioning/compensation.py",
    "robot_io/commissioning/driver.py",
    "robot_io/commissioning/floating.py",
    "robot_io/commissioning/margins.py",
    "robot_io/commissioning/wrench.py",
    "robot_io/netft/client.py",
    "robot_io/fri/answers.py",
    "robot_io/fri/codec.py",
    "robot_io/fri/kinematics.py",
    "robot_io/fri/link.py",
    "robot_io/fri/readiness.py",
    "robot_io/fri/robot.py",
    "robot_io/fri/signals.py",
    "robot_io/franka/kinematics.py",
    "robot_io/franka/link.py",
    "robot_io/franka/robot.py",
    "robot_io/franka/torques.py",
)
_LEFT_PLAIN = ("__init__.py", "checks.py", "course.py", "primitives.py", "reach.py")


def sources() -> list[Path]:
    """Relative to `ROOT`."""
    found = (path for pattern in _PATTERNS for path in ROOT.glob(pattern))
    return sorted(path.relative_to(ROOT) for path in found if path.name not in _LEFT_PLAIN)


def digest() -> str:
    texts = (path.as_posix().encode() + (ROOT / path).read_bytes() for path in sources())
    return hashlib.sha256(b"\0".join(texts)).hexdigest()


def obstacle() -> str:
    """Why the compiled form cannot be used, if it cannot."""
    if os.environ.get(PLAIN_VARIABLE):
        return f"{PLAIN_VARIABLE} is set"
    if not (STAMP.exists() and (FOLDER / f"{LIBRARY}__mypyc{SUFFIX}").exists()):
        return (
            "it has not been compiled for this Python; install again with a C compiler and "
            "Python's headers at hand, or run `make compiled` in a checkout"
        )
    if STAMP.read_text(encoding="ascii") != digest():
        return "its source has changed since it was compiled; run `make compiled`"
    return ""


def activate() -> str:
    """Have imports give the compiled modules. Returns why they will not, if so."""
    if why := obstacle():
        return why
    names = {".".join(path.with_suffix("").parts) for path in sources()}
    if early := sorted(names & sys.modules.keys()):
        return f"{early[0]} was imported before the compiled form could be"
    sys.meta_path.insert(0, _Finder(names | {f"{LIBRARY}__mypyc"}))
    return ""


class _Finder:
    def __init__(self, names: set[str]) -> None:
        self._names = names

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if name not in self._names:
            return None
        return spec_from_file_location(name, FOLDER / (name.replace(".", "/") + SUFFIX))
