"""What a caller asked for, so that a run's name cannot pass for that of another request."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from google.protobuf.json_format import MessageToDict

# A caller that repeats a request may have changed how it is supervised, but not what is done.
_INCIDENTAL = ("run_name", "heartbeat_timeout_s", "speed_override", "limits")


@dataclass(frozen=True)
class Asked:
    """`version` is that of a stored skill, or 0 for whichever is active."""

    digest: bytes
    version: int = 0

    def repeats(self, earlier: "Asked") -> bool:
        return self.digest == earlier.digest and self.version in (0, earlier.version)


def asked_in(request: Any) -> Asked | None:
    """None for a request that only names a run, which asks for whatever that run was."""
    # Not protobuf's binary form, whose order may change with the library.
    fields = MessageToDict(request, preserving_proto_field_name=True)
    fields = {name: value for name, value in fields.items() if name not in _INCIDENTAL}
    if not fields:
        return None
    version = fields.get("stored", {}).pop("version", 0)
    text = json.dumps([request.DESCRIPTOR.name, fields], sort_keys=True)
    return Asked(hashlib.sha256(text.encode()).digest(), version)
