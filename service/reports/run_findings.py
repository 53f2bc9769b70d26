"""What a run's report must not leave out: the seat's tests, doubts and accepted failures."""

from typing import NamedTuple

from service.reports.words import measured_facts
from skills.assembly import Seat
from skills.program import Attempt, Cause, Measured, Outcome, Role, RunResult

_OF_THE_WAY = (Cause.SHORT_OF_SEAT, Cause.PAST_SEAT, Cause.NO_WAY_IN, Cause.NOTHING_MET)


class SeatTest(NamedTuple):
    name: str
    wanted: str
    measured: str
    blamed: bool


def seat_tests(seat: Seat, attempt: Attempt) -> list[SeatTest]:
    """Only a test that the attempt's cause speaks of is blamed. The others may not have run."""
    felt = attempt.measured or Measured()
    facts, tests = measured_facts(felt), []
    for name, value_m, wanted_m, tolerance_m in (
        ("depth", felt.depth_m, seat.depth_m, seat.depth_tolerance_m),
        ("travel", felt.travel_m, seat.travel_m, seat.travel_tolerance_m),
    ):
        if wanted_m is not None:
            wanted = f"{1000 * wanted_m:.1f} ± {1000 * tolerance_m:.1f} mm"
            outside = value_m is not None and abs(value_m - wanted_m) > tolerance_m
            if name == "depth" and attempt.cause is not Cause.PAST_SEAT:  # a little deeper passes
                wanted = f"at least {1000 * (wanted_m - tolerance_m):.1f} mm"
                outside = value_m is not None and value_m < wanted_m - tolerance_m
            blamed = outside and attempt.cause in _OF_THE_WAY
            tests.append(SeatTest(name, wanted, facts.get(name, ""), blamed))
    if seat.click is not None:
        blamed = attempt.cause is Cause.NO_CLICK
        tests.append(SeatTest("click", "one", facts.get("click", "none" if blamed else ""), blamed))
    return tests


def reservations(result: RunResult) -> dict[str, list[Attempt]]:
    """What keeps a success from being a plain one, by the words for it."""
    if result.outcome is not Outcome.GOAL_REACHED:
        return {}
    last_tries = {each.step: each for each in result.attempts if each.role is Role.STEP}
    found = {
        "a doubt": [each for each in result.attempts if each.doubt],
        "an accepted failure": [e for e in last_tries.values() if e.outcome is not result.outcome],
    }
    return {words: attempts for words, attempts in found.items() if attempts}
