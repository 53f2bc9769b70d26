"""What a version is known by in every cell.

Records outlive releases, so the rule never changes. Defaults are left out, which lets a later
release add fields.
"""

import dataclasses
import hashlib
import json
from collections.abc import Callable
from enum import Enum
from typing import Any

from compliant_skills.v1.library_pb2 import StoredJob, StoredPrimitive
from sequencer.job import Job, PrimitiveRef, Step
from service.messages import from_message
from skills.primitive import Primitive

DIGITS = 12


def fingerprint_of(stored: StoredPrimitive | StoredJob, of_used: Callable[[str, int], str]) -> str:
    """`of_used` gives a stored primitive's, which stands in for its name and its local number."""

    def portable(step: Step) -> Step:
        used = step.stored and PrimitiveRef(of_used(step.stored.name, step.stored.version))
        return dataclasses.replace(step, stored=used, copied_from=None)

    if isinstance(stored, StoredJob):
        job = from_message(stored.job, Job).with_steps(portable)
        plain = _plain(dataclasses.replace(job, description="", taught_start=None))
    else:
        plain = _plain(from_message(stored.primitive, Primitive))
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:DIGITS]


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {
            spec.name: _plain(item)
            for spec in dataclasses.fields(value)
            if (item := getattr(value, spec.name)) != spec.default
        }
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return f"{value:z.12g}"  # normalising a rotation again may change its last bits
    return value.name if isinstance(value, Enum) else value
