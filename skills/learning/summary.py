"""A primitive in plain words. No JAX."""

import math
from collections.abc import Iterable

from skills.assembly import AIM_ONLY_M, Guide, Search, SearchStrategy, Seat
from skills.geometry import ZERO, Vec3, cross, norm, vec3
from skills.learning.results import Advice, Confidence, Evidence, Finding
from skills.path import Path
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
    """Where it pushes, turns and yields; then how it searches, and what it takes for its seat."""
    parts = [
        *_describe(primitive.translation, "push", "along", "position"),
        *_describe(primitive.rotation, "turn", "about", "orientation"),
    ]
    if primitive.path is not None:
        parts = [describe_path(primitive.path)]
    if primitive.faces:
        parts[:1] = [describe_faces(primitive)]
    if primitive.pitch_m_per_rad is not None:
        parts.append(
            f"advance {math.radians(1000.0 * primitive.pitch_m_per_rad):.3g} mm per degree"
        )
    sentences = [f"In the {primitive.frame.value}'s axes: {', '.join(parts)}."]
    if primitive.search is not None and primitive.search.range_m <= AIM_ONLY_M:
        sentences.append(f"First move {1000.0 * norm(primitive.search.offset_m):.1f} mm aside.")
    elif primitive.search is not None:
        sentences.append(f"Beside the hole, {describe_search(primitive.search)}.")
    if primitive.seat is not None:
        sentences.append(f"The seat is {describe_seat(primitive.seat)}.")
    return " ".join(sentences)


def describe_path(path: Path) -> str:
    way_m, way_rad = map(sum, zip(*path.legs, strict=True))
    words = f"follow a path of {len(path.points)} points over {1000.0 * way_m:.0f} mm"
    words += f" and {math.degrees(way_rad):.0f}°" * (way_rad > _NAMED_WITHIN_RAD)
    force_n = max(norm(point.force_n) for point in path.points)
    torque_nm = max(norm(point.torque_nm) for point in path.points)
    if force_n or torque_nm:
        words += f", holding up to {force_n:.3g} N and {torque_nm:.2g} Nm"
    return words


def describe_faces(primitive: Primitive) -> str:
    presses = (f"{f.force_n:.3g} N toward {name_direction(f.direction)}" for f in primitive.faces)
    along = name_direction(primitive.slide_direction or ZERO)
    return f"slide along {along} while pressing {' and '.join(presses)}"


def describe_search(search: Search) -> str:
    way = "spiral"
    if search.strategy is SearchStrategy.SWEEP:
        way = f"sweep tilted by {math.degrees(search.tilt_rad):.0f}°"
    words = (
        f"{way} over ±{1000.0 * search.range_m:.1f} mm and ±{math.degrees(search.twist_rad):.0f}° "
        f"of twist, pressing with {search.force_n:.2g} N"
    )
    aims = [f"{1000.0 * norm(search.offset_m):.1f} mm aside"] * (norm(search.offset_m) > 5e-5)
    aims += [f"turned by {math.degrees(norm(search.offset_rad)):.0f}°"] * any(search.offset_rad)
    return f"{words}, round a spot {' and '.join(aims)}" if aims else words


def describe_seat(seat: Seat) -> str:
    where = f"after {1000.0 * seat.travel_m:.0f} ± {1000.0 * seat.travel_tolerance_m:.0f} mm"
    if seat.depth_m is not None:
        where = f"at least {1000.0 * (seat.depth_m - seat.depth_tolerance_m):.1f} mm past the entry"
    parts = [f"a stop that bears {seat.press_n:.3g} N {where}"]
    if seat.guide is Guide.ENCLOSED:
        parts.append("with walls all round")
    if (click := seat.click) is not None:
        before_mm = 1000.0 * click.before_seat_m
        parts.append(f"{before_mm:.1f} mm after a click of {click.peak_n:.3g} N")
    if seat.envelope_required:
        parts.append("reached within the force-travel envelope")
    return ", ".join(parts)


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
        elif found.finding is Finding.NO_DIRECTION and found.inlier_ratio > 0.8:
            grounds.append(f"the {motion} is too slight or unsteady to command")
        elif found.finding is Finding.NO_DIRECTION:
            grounds.append(f"no {noun} explains more than {found.inlier_ratio:.0%} of the {motion}")
        elif found.finding is Finding.MOVED_BY_CONTACT:
            grounds.append(f"contact does {found.work_ratio:.0%} of the work of {motion}")
    if primitive.path is not None:
        spread_m = max(point.spread_m for point in primitive.path.points)
        grounds = [f"the ways lie within {1000.0 * spread_m:.1f} mm of it"]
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
