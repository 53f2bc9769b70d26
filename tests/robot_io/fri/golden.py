"""The golden datagrams, which were laid out by KUKA's own header."""

import json
from typing import NamedTuple

from tests.shared_files import shared

AXES = ("x", "y", "z", "about_x", "about_y", "about_z")


class Golden(NamedTuple):
    datagram: bytes
    values: dict  # by the field's name without its group
    interpreted: dict

    def six(self, name):
        return tuple(self.interpreted[name][axis] for axis in AXES)


def golden(name):
    description = json.loads(shared(f"fri-vectors/{name}.json").read_text())
    return Golden(
        bytes.fromhex(shared(f"fri-vectors/{name}.hex").read_text()),
        {key.split(".")[-1]: field["value"] for key, field in description["fields"].items()},
        description["interpreted"],
    )
