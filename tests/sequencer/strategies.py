"""Random jobs that are sound."""

from hypothesis import strategies as st

from sequencer.job import Job, Reaction, Recovery, Step, Then
from skills.tasks import Move

_MOVE = Move(by_m=(0.0, 0.0, 0.01))
_ON = ("on_failure", "on_jammed", "on_timed_out", "on_limit_exceeded")


@st.composite
def _steps(draw, prefix, recoveries):
    names = [f"{prefix}{index}" for index in range(draw(st.integers(1, 4)))]
    steps, barrier = [], 0  # nothing may retrace across a step that goes on from elsewhere
    for index, name in enumerate(names):
        reactions = {}
        for on in draw(st.lists(st.sampled_from(_ON), max_size=2, unique=True)):
            then, retries = draw(st.sampled_from(Then)), draw(st.integers(0, 2))
            later = [] if then is Then.FAIL else names[index + 1 :]
            reactions[on] = Reaction(
                retrace=draw(st.booleans()),
                back_off=(Step(move=_MOVE),) * draw(st.integers(0, 1)),
                retries=retries,
                retry_from=draw(st.sampled_from(names[barrier : index + 1])) if retries else "",
                recovery=draw(st.sampled_from(["", *recoveries])),
                then=then,
                continue_at=draw(st.sampled_from(["", *later])),
            )
        if any(reaction.then is not Then.FAIL for reaction in reactions.values()):
            barrier = index + 1
        steps.append(Step(name=name, move=_MOVE, **reactions))
    return tuple(steps)


@st.composite
def jobs(draw):
    inner = Recovery(name="inner", steps=draw(_steps("i", [])))
    outer = Recovery(name="outer", steps=draw(_steps("o", ["inner"])))
    return Job(steps=draw(_steps("s", ["outer", "inner"])), recoveries=(inner, outer))
