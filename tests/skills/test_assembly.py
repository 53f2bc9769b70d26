"""Searches, seats and faces that make no sense are refused, with the field at fault."""

import pytest

from skills.assembly import Click, EnvelopePoint, Face, Search, Seat
from skills.errors import InvalidInputError
from skills.primitive import Channel, Primitive, Rocking

DOWN = Channel(direction=(0, 0, 1))
SEAT = Seat(travel_m=0.03, press_n=10.0)
FLOOR = Face(direction=(0, 0, 1), force_n=5.0)
OBLIQUE = Channel(direction=(1, 0, 1))
LATCH = Click(peak_n=30.0, drop_n=5.0, before_seat_m=0.001)
TILTS = Channel(compliant_axes=((1, 0, 0),))


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"translation": DOWN, "search": Search()}, "search"),
        ({"seat": SEAT}, "seat"),
        ({"translation": DOWN, "seat": SEAT, "uncapped": True}, "seat"),
        (
            {"translation": DOWN, "rotation": TILTS, "seat": SEAT, "rocking": Rocking(torque_nm=1)},
            "seat",
        ),
        ({"translation": DOWN, "seat": SEAT, "force_cap_n": 8.0}, "seat.press_n"),
        (
            {"translation": DOWN, "seat": Seat(travel_m=1, press_n=5, click=LATCH)},
            "seat.click.peak_n",
        ),
        ({"translation": DOWN, "faces": (FLOOR,)}, "translation.direction"),
        ({"translation": OBLIQUE, "faces": (FLOOR, FLOOR)}, "faces"),
        ({"translation": OBLIQUE, "faces": (FLOOR,), "seat": SEAT, "search": Search()}, "search"),
    ],
)
def test_a_primitive_is_refused(given, field):
    with pytest.raises(InvalidInputError) as caught:
        Primitive(**given)
    assert caught.value.field == field


def test_an_envelope_runs_from_far_to_near():
    points = tuple(EnvelopePoint(before_seat_m=each, max_n=5.0) for each in (0.001, 0.002))
    with pytest.raises(InvalidInputError, match=r"envelope\[1\].before_seat_m"):
        Seat(travel_m=0.03, press_n=10.0, envelope=points)


def test_a_slide_goes_along_the_part_of_the_push_that_lies_in_its_faces():
    slide = Primitive(translation=OBLIQUE, faces=(FLOOR,))
    assert slide.slide_direction == pytest.approx((1, 0, 0))
    assert slide.press_n == (0, 0, 5)
