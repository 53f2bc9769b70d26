"""A primitive in plain words. No JAX."""

import math
from collections.abc import Iterable

from skills.geometry import Vec3, cross, vec3
from skills.learning.results import Advice, Confidence, Evidence, Finding
from skills.primitive import Channel, Primitive

_NAMED_WITHIN_RAD = math.radians(15.0)
_VERDICTS = {
    Confidence.HIGH: "Confidence is high",
    Confidence.MEDIUM: "Confidence is medium",
    Confidence.LOW: "Confidence is low, so read the warnings before you run it",
}


def name_direction(direction: Iterable[float], *, signed: bool = True) -> str:
    """Such as "+z", "+z (4° off)" or, far from every axis, "(0.71, 0.00, -0.71)"."""
    parts = vec3(direction)
    largest = max(range(3), key=lambda index: abs(parts[index]))
    off_rad = math.acos(min(abs(parts[largest]), 1.0))
    if off_rad > _NAMED_WITHIN_RAD:
        return "({:.2f}, {:.2f}, {:.2f})".format(*(round(part, 2) + 0.0 for part in parts))
    sign = ("+" if parts[largest] > 0.0 else "-") if signed else ""
    off_deg = round(math.degrees(off_rad))
    return f"{sign}{'xyz'[largest]}" + (f" ({off_deg}° off)" if off_deg >= 2 else "")


def describe_primitive(primitive: Primitive) -> str:
    """One sentence: where it pushes, turns and yields."""
    parts = [
        *_describe(primitive.translation, "push", "along", "position"),
        *_describe(primitive.rotation, "turn", "about", "orientation"),
    ]
    if primitive.pitch_m_per_rad is not None:
        parts.append(
            f"advance {math.radians(1000.0 * primitive.pitch_m_per_rad):.3g} mm per degree"
        )
    return f"In the {primitive.frame.value}'s axes: {', '.join(parts)}."


def summarize(primitive: Primitive, evidence: Evidence, advice: Advice) -> str:
    """What was learned, then how sure it is and why."""
    count = len(evidence.demonstrations)
    grounds = []
    for noun, motion, channel, found, stability in (
        ("push", "travel", primitive.translation, evidence.translation, advice.translation),
        ("turn", "turning", primitive.rotation, evidence.rotation, advice.rotation),
    ):
        if found.finding is Finding.DIRECTION and channel.direction is None:
            grounds.append(f"symmetry leaves the {noun} that was shown to contact")
        elif found.finding is Finding.DIRECTION:
            spread_deg = max(1, round(math.degrees(stability.resampled_shift_rad)))
            grounds.append(
                f"one {noun} (±{spread_deg}°) explains {found.inlier_ratio:.0%} of the {motion}"
            )
        elif found.finding is Finding.NO_DIRECTION:
            grounds.append(f"no {noun} explains more than {found.inlier_ratio:.0%} of the {motion}")
        elif found.finding is Finding.MOVED_BY_CONTACT:
            grounds.append(f"contact does {found.work_ratio:.0%} of the work of {motion}")
    source = "1 demonstration" if count == 1 else f"{count} demonstrations"
    return (
        f"{describe_primitive(primitive)} {_VERDICTS[advice.confidence]}: "
        f"in {source}, {', and '.join(grounds) or 'the tool gets nowhere'}."
    )


def _describe(channel: Channel, verb: str, preposition: str, held: str) -> list[str]:
    parts = []
    if channel.direction is not None:
        parts.append(f"{verb} {preposition} {name_direction(channel.direction)}")
    if channel.compliant_axes:
        parts.append(f"yield {preposition} {_name_axes(channel)}")
    return parts or [f"hold the {held}"]


def _name_axes(channel: Channel) -> str:
    axes: tuple[Vec3, ...] = channel.compliant_axes
    if len(axes) == 1:
        return name_direction(axes[0], signed=False)
    if len(axes) == 3:
        return "every axis"
    if channel.direction is not None:
        return "both other axes"
    return f"every axis at right angles to {name_direction(cross(*axes), signed=False)}"
