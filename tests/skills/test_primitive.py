"""Primitives and conditions as values."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from compliant_skills.v1 import primitive_pb2
from service.messages import from_message, to_message
from skills.conditions import (
    Condition,
    ForceCondition,
    RotationCondition,
    StillCondition,
    TorqueCondition,
    TravelCondition,
)
from skills.errors import InvalidInputError
from skills.primitive import Channel, Gains, Primitive, Rocking
from skills.spatial import Frame

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
ALONG_Z = Channel(direction=Z)
SOON = Condition(elapsed_s=1.0)
ROCKING = Rocking(torque_nm=0.5)

bases = st.tuples(*[st.floats(-3.0, 3.0)] * 3).map(
    lambda turn: [tuple(row) for row in Rotation.from_rotvec(turn).as_matrix().tolist()]
)


def nested(depth):
    return SOON if depth == 1 else Condition(all_of=(nested(depth - 1),))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Channel(direction=(0.0, 0.0, 0.0)), "direction: has length 0"),
        (lambda: Channel(direction=(math.nan, 0.0, 1.0)), "finite"),
        (lambda: Channel(direction=Z, compliant_axes=((0.0, 1.0, 1.0),)), "right angles"),
        (lambda: Channel(direction=Z, compliant_axes=(X, Y, Z)), r"compliant_axes\[2\]"),
        (lambda: Gains(stiffness_n_per_m=0.0), "stiffness_n_per_m"),
        (lambda: Gains(damping_ns_per_m=-1.0), "damping_ns_per_m"),
        (lambda: Primitive(translation=ALONG_Z, rotation=ALONG_Z), "pitch_m_per_rad"),
        (lambda: Primitive(translation=ALONG_Z, pitch_m_per_rad=0.1), "pitch_m_per_rad"),
        (lambda: Primitive(center_in_tool_m=(0.0, 0.0, 120.0)), "millimetres"),
        (lambda: Primitive(translation=ALONG_Z, rocking=ROCKING), "rocking"),
        (lambda: Primitive(rotation=Channel(direction=X), rocking=ROCKING), "rocking"),
        (Condition, "exactly one"),
        (lambda: Condition(elapsed_s=1.0, any_of=(SOON,)), "elapsed_s and any_of"),
        (ForceCondition, "min_n, max_n or both"),
        (lambda: TravelCondition(min_m=2.0, max_m=1.0), "must be below"),
        (lambda: ForceCondition(max_n=-1.0), "give an axis"),
        (StillCondition, "within_m"),
        (lambda: StillCondition(within_m=0.1, forward_only=True), "needs an axis"),
        (lambda: nested(7), "deep"),
        (lambda: Condition(all_of=(SOON,) * 32), "32 parts"),
    ],
)
def test_refused(build, words):
    with pytest.raises(InvalidInputError, match=words):
        build()


def test_axes_typed_with_few_digits_are_made_exact():
    channel = Channel(
        direction=(0.0, 0.7, 0.7), compliant_axes=((0.0, 0.71, -0.7), (2.0, 0.0, 0.0))
    )
    axes = np.array(channel.free_axes)
    assert axes @ axes.T == pytest.approx(np.eye(3), abs=1e-12)


@given(
    pitch=st.floats(1e-4, 10.0),
    speeds=st.sampled_from([{}, {"speed_m_per_s": 0.03}, {"speed_rad_per_s": 0.2}]),
)
def test_the_pitch_ties_the_speeds(pitch, speeds):
    screw = Primitive(translation=ALONG_Z, rotation=ALONG_Z, pitch_m_per_rad=pitch, **speeds)
    assert screw.speeds[0] / screw.speeds[1] == pytest.approx(pitch)


@given(pushes=bases, turns=bases, count=st.integers(0, 3))
def test_rocking_stays_within_the_free_axes_and_across_the_push(pushes, turns, count):
    rotation = Channel(compliant_axes=tuple(turns[:count]))
    axes = Primitive(translation=Channel(direction=pushes[0]), rotation=rotation).rocking_axes
    assert min(count - 1, 2) <= len(axes) <= min(count, 2)
    axes = np.reshape(axes, (-1, 3))
    assert axes @ axes.T == pytest.approx(np.eye(len(axes)), abs=1e-9)
    assert np.linalg.norm(axes @ pushes[0]) <= 0.5 + 1e-9
    assert np.abs(axes @ np.reshape(turns[count:], (-1, 3)).T).sum() < 1e-9


def test_a_screw_is_never_rocked_about_its_own_axis():
    turn = Channel(direction=Z, compliant_axes=(X,))
    (axis,) = Primitive(translation=ALONG_Z, rotation=turn, pitch_m_per_rad=0.001).rocking_axes
    assert np.abs(axis) == pytest.approx(X)


@given(axes=bases)
def test_a_primitive_survives_its_message_bit_for_bit(axes):
    a, b, c = axes
    primitive = Primitive(
        frame=Frame.BASE,
        translation=Channel(direction=a, compliant_axes=(b, c)),
        rotation=Channel(direction=b, compliant_axes=(c,)),
        pitch_m_per_rad=0.1,
        center_in_tool_m=c,
        gains=Gains(stiffness_n_per_m=200.0),
        rocking=ROCKING,
        goal=Condition(
            all_of=(
                Condition(force=ForceCondition(axis=a, max_n=0.0), hold_s=0.1),
                Condition(still=StillCondition(within_m=0.001, frame=Frame.TOOL)),
            )
        ),
        jam=Condition(none_of=(Condition(torque=TorqueCondition(max_nm=1.0)),)),
        abort=Condition(any_of=(Condition(rotation=RotationCondition(min_rad=1.0)), SOON)),
    )
    assert from_message(to_message(primitive, primitive_pb2.Primitive), Primitive) == primitive


def test_unset_fields_of_a_message_take_the_documented_defaults():
    assert from_message(primitive_pb2.Primitive(), Primitive) == Primitive()
    with pytest.raises(InvalidInputError, match=r"rocking\.torque_nm: is required"):
        from_message(primitive_pb2.Primitive(rocking={}), Primitive)
