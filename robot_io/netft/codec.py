"""The Net F/T's RDT datagrams, which are big-endian, and the page that gives their scale."""

import math
import re
import struct
from typing import NamedTuple

from skills.errors import InvalidInputError

START = struct.pack(">HHI", 0x1234, 2, 0)
STOP = struct.pack(">HHI", 0x1234, 0, 0)
RECORD = struct.Struct(">3I6i")  # place in the stream, sample number, status, six counts

_THRESHOLD_LATCHED = 0x80010000  # a user's own alarm, not a defect
_SATURATED = 1 << 17
_LBF_N, _KGF_N = 4.4482216152605, 9.80665
_NEWTONS = {
    "n": 1.0,
    "kn": 1e3,
    "lbf": _LBF_N,
    "klbf": 1e3 * _LBF_N,
    "kgf": _KGF_N,
    "gf": _KGF_N / 1e3,
}
_NEWTON_METRES = {
    "nm": 1.0,
    "nmm": 1e-3,
    "knm": 1e3,
    "lbfin": _LBF_N * 0.0254,
    "lbfft": _LBF_N * 0.3048,
    "kgfcm": _KGF_N / 100.0,
}


class Scale(NamedTuple):
    counts_per_n: float
    counts_per_nm: float


def status_problem(status: int) -> str:
    """What a status word says is wrong; nothing if the record can be used."""
    if status in (0, _THRESHOLD_LATCHED):
        return ""
    return (
        f"{'is saturated' if status & _SATURATED else 'reports a defect'} (status 0x{status:08X})"
    )


def parse_scale(page: str) -> Scale:
    """The scale in SI units, from the text of `netftapi2.xml`."""
    return Scale(
        _counts(page, "cfgcpf") / _unit(page, "scfgfu", _NEWTONS),
        _counts(page, "cfgcpt") / _unit(page, "scfgtu", _NEWTON_METRES),
    )


def _element(page: str, name: str) -> str:
    found = re.search(f"<{name}>([^<]{{1,80}})</{name}>", page)
    if found is None:
        raise InvalidInputError(f"it has no element {name}")
    return found[1].strip()


def _counts(page: str, name: str) -> float:
    text = _element(page, name)
    try:
        counts = float(text)
    except ValueError:
        counts = math.nan
    if not 1.0 <= counts <= 1e12:
        raise InvalidInputError(f"its {name} is {text!r}, which is no scale")
    return counts


def _unit(page: str, name: str, known: dict[str, float]) -> float:
    text = _element(page, name)
    size = known.get(re.sub(r"[-·* ]", "", text).lower())
    if size is None:
        raise InvalidInputError(f"its unit {text!r} is unknown")
    return size
