"""What the words of a name say of its values: a measurement, a set-point, or a rate of change."""

import re
from collections.abc import Iterator, Sequence

from robot_io.recordings.interpret.columns import Column, words_of


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SET_POINTS = word_set(
    "command commands commanded cmd target targets tgt desired des setpoint setpoints sp ref "
    "reference goal action actions attractor equilibrium planned predicted pred nominal soll"
)
# A variable, a group or a topic that is called D holds data, and `trial_d` follows `trial_c`.
_HOLDER_CALLED_D = re.compile(r"(?:^|[./])d(?:[\[({]\d+[\])}])*[./]", re.IGNORECASE)
_LETTERED = word_set(
    "trial take demo run test exp experiment episode session series set case group subject "
    "participant user part"
)
_MEASURED = word_set("actual measured meas observed")
_RATES = word_set(
    "vel vels velo velocity velocities linvel angvel speed speeds twist twists acc accel "
    "acceleration accelerations jerk dot ddot dotdot deriv derivative omega gyro mps radps dps "
    "delta"
)
# These are ordinary words in the name of a topic or group, so they count only after the quantity.
_TRAILING_RATES = word_set("rate rates v dt dd diff")
_QUANTITIES = word_set(
    "x y z w a b c roll pitch yaw rx ry rz pos position pose rot rotation orientation euler rpy "
    "angle angles quat"
)
_NOT_CARTESIAN = word_set("joint joints stiffness damping error err covariance cov std variance")
_PER_SECOND = re.compile(r".*(/\s*s(ec)?(\^?2|²)?|s\^?-[12]|s⁻[¹²])", re.IGNORECASE)
_DOTTED = re.compile(r"(?<![a-z])([xyz]|roll|pitch|yaw)['′″\u0307\u0308]", re.IGNORECASE)
_CHANNEL = re.compile(
    r"(.* )?(channel|topic|signal|variable|sensor|source|stream|name|key|tag|type|label|body|"
    r"quantity|parameter|child frame)( (name|id))?"
)
_FORCE = re.compile(r"(^| )(forces?|wrench|ft|f ?[xyz]|f ext)( |$)")
_POSE = re.compile(r"(^| )(pos|poses?|positions?|translation|[pq]?[xyz]|o t ee)( |$)")


def is_set_point(words: Sequence[str], name: str) -> bool:
    """The last word that tells decides, so `/move_action/feedback.actual` is measured.

    Args:
        words: Those of `name` that a quantity's columns share.
    """
    holder = _HOLDER_CALLED_D.search(name[:300])
    if holder and "d" in words and not _QUANTITIES.intersection(words_of(name[: holder.start()])):
        at = words.index("d")
        words = (*words[:at], *words[at + 1 :])
    verdict = False
    for before, word, after in _in_context(words):
        # libfranka's O_T_EE_d and O_T_EE_c and the textbook's x_d, but neither pose_6d nor D1.
        letter = word == "d" and not before.isdecimal() and bool(before or not after.isdecimal())
        letter = letter and before not in _LETTERED
        if word in _SET_POINTS or letter or (before, word) in (("ee", "c"), ("set", "point")):
            verdict = True
        elif word in _MEASURED:
            verdict = False
    return verdict


def is_rate(column: Column) -> bool:
    """A velocity, an acceleration or a step, of a position or of an angle."""
    for before, word, after in _in_context(column.words):
        version = word == "v" and after.isdecimal() and "[" not in column.name
        trailing = word in _TRAILING_RATES and before in _QUANTITIES and not version
        if word in _RATES or trailing or (word == "v" and after in _QUANTITIES):
            return True
    return bool(
        _PER_SECOND.fullmatch(column.unit or "")
        or (len(column.words) > 1 and _PER_SECOND.fullmatch(column.name[-40:]))
        or _DOTTED.search(column.name)
    )


def _in_context(words: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    return zip(("", *words), words, (*words[1:], ""), strict=False)


def is_other_quantity(column: Column) -> bool:
    return bool(_NOT_CARTESIAN.intersection(column.words)) or is_rate(column)


def names_channels(name: str) -> bool:
    """Whether a column of this name says what each row is of."""
    return bool(_CHANNEL.fullmatch(" ".join(words_of(name))))


def names_force(name: str) -> bool:
    return bool(_FORCE.search(" ".join(words_of(name))))


def names_pose(name: str) -> bool:
    return bool(_POSE.search(" ".join(words_of(name)))) and not names_force(name)
