from dataclasses import replace

import pytest

from sequencer.job import MAX_STEPS, Job, PrimitiveRef, Reaction, Recovery, Step, Then
from sequencer.program import plan
from sequencer.references import resolve
from sequencer.validation import find_problems
from skills.cell import Limits
from skills.conditions import Condition, ForceCondition
from skills.errors import InvalidInputError, NotFoundError, SkillError
from skills.tasks import Move, Wait
from tests.sequencer.parts import CELL, HOME, PRESSED, PUSH, job, step


def lookup(ref):
    if ref.name != "push" or ref.version > 2:
        raise NotFoundError(f"no primitive is called {ref.name!r}")
    return ref.version or 2, replace(PUSH, force_cap_n=20.0 + (ref.version or 2))


def calling(name, callee):
    return Recovery(name=name, steps=(step(on_failure=Reaction(recovery=callee)),))


def reacting(**fields):
    return job(step("align"), step("turn", on_jammed=Reaction(**fields)), step("leave"))


def stored(name="push", version=0, **fields):
    return Step(stored=PrimitiveRef(name, version), **fields)


DEEP = (*(calling(f"r{n}", f"r{n + 1}") for n in range(4)), Recovery(name="r4", steps=(step(),)))
UP = Move(by_m=(0.0, 0.0, 0.8), speed_m_per_s=0.2)
UNSOUND = [
    (job(step("a"), step("a")), "steps[1].name", "already called 'a'"),
    (job(step("step 2"), step()), "steps[1].name", "already called"),
    (job(step(), recoveries=DEEP[-1:] * 2), "recoveries[1].name", "already called 'r4'"),
    (reacting(retries=1, retry_from="allign"), "steps[1].on_jammed.retry_from", "mean 'align'"),
    (reacting(retries=1, retry_from="leave"), "steps[1].on_jammed.retry_from", "later step"),
    (reacting(then=Then.CONTINUE, continue_at="turn"), "steps[1].on_jammed.continue_at", "loop"),
    (reacting(recovery="mend"), "steps[1].on_jammed.recovery", "no recovery"),
    (
        job(
            step("a", on_failure=Reaction(back_off=(step(),), then=Then.ACCEPT)),
            step(on_failure=Reaction(retrace=True, retry_from="a")),
        ),
        "steps[1].on_failure.retry_from",
        "cannot retrace across 'a'",
    ),
    (
        job(step(), recoveries=(calling("a", "b"), calling("b", "a"))),
        "recoveries[1].steps[0].on_failure.recovery",
        "'a' → 'b' → 'a'",
    ),
    (
        job(step(on_failure=Reaction(recovery="r0")), recoveries=DEEP),
        "recoveries[3].steps[0].on_failure.recovery",
        "at most 4 deep",
    ),
    (
        job(*[step(on_failure=Reaction(retries=20, retry_from="step 1"))] * 30),
        "steps",
        "the limit is 5000",
    ),
    (job(stored("shove")), "steps[0].stored", "no primitive"),
    (job(Step(primitive=replace(PUSH, goal=None))), "steps[0].primitive.goal", "needs a goal"),
    (job(stored(force_cap_n=500.0)), "steps[0].force_cap_n", "under the limit"),
    (job(stored(limits=Limits(max_force_n=21.0))), "steps[0].stored", "'push', version 2"),
    (job(stored(goal=Condition(force=ForceCondition(min_n=90.0)))), "steps[0].goal", ""),
    (job(stored(speed_rad_per_s=0.1)), "steps[0].speed_rad_per_s", "no effect"),
    (job(step(), limits=Limits(max_force_n=101.0)), "limits.max_force_n", "never widen"),
    (
        job(step(limits=Limits(max_force_n=60.0)), limits=Limits(max_force_n=50.0)),
        "steps[0].limits.max_force_n",
        "never widen",
    ),
    (job(step(timeout_s=0.05)), "steps[0].timeout_s", "takes more than 0.1 s"),
    (job(*[Step(wait=Wait(duration_s=400.0))] * 2), "limits.max_duration_s", "take 800 s"),
    (job(Step(move=Move(by_rad=(0.0, 0.0, 90.0)))), "steps[0].move.by_rad", "radians"),
    (job(Step(move=Move(by_m=(0.0, 0.0, 20.0)))), "steps[0].move.by_m", "the unit is m"),
    (
        job(Step(move=Move(to=HOME)), Step(move=UP), step(), Step(move=UP)),
        "steps[3].move.by_m",
        "ends at (0, 0, 1.6)",
    ),
    (
        reacting(back_off=(Step(move=replace(UP, speed_m_per_s=1.0)),)),
        "steps[1].on_jammed.back_off[0].move.speed_m_per_s",
        "under the limit",
    ),
]


@pytest.mark.parametrize(("unsound", "field", "words"), UNSOUND, ids=[row[1] for row in UNSOUND])
def test_an_unsound_job_is_refused_with_its_field(unsound, field, words):
    (problem,) = find_problems(unsound, CELL, lookup)
    assert problem.field.startswith(field)
    assert words in problem.problem
    with pytest.raises(SkillError) as raised:
        plan(resolve(unsound, lookup), CELL)
    assert str(raised.value) == str(problem)


def test_all_problems_are_listed():
    bad = job(stored("shove"), step(on_failure=Reaction(recovery="x")), stored(force_cap_n=500.0))
    assert {problem.field for problem in find_problems(bad, CELL, lookup)} == {
        "steps[0].stored",
        "steps[1].on_failure.recovery",
        "steps[2].force_cap_n",
    }


def test_without_a_cell_or_store_only_the_structure_is_checked():
    assert find_problems(job(stored("unknown", force_cap_n=500.0))) == []
    assert len(find_problems(job(step("a"), step("a")))) == 1
    with pytest.raises(InvalidInputError, match="not been looked up"):
        plan(job(stored()), CELL)


def test_a_pose_is_not_taken_as_known_after_a_primitive():
    moves = Step(move=Move(to=HOME)), Step(move=UP), Step(primitive=PUSH), Step(move=UP)
    assert find_problems(job(*moves), CELL) == []


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (Step, "exactly one"),
        (lambda: step(primitive=PUSH), "got primitive and wait"),
        (lambda: step(goal=PRESSED), "goal: is for primitives"),
        (lambda: step("two\nlines"), "control characters"),
        (lambda: step("n" * 101), "at most 100"),
        (lambda: Reaction(retries=21), "at most 20"),
        (lambda: Reaction(retry_from="a"), "no effect"),
        (lambda: Reaction(continue_at="a"), "needs `then`"),
        (lambda: Reaction(back_off=(step(on_failure=Reaction()),)), "no reactions"),
        (job, "at least one step"),
        (lambda: job(*[step()] * (MAX_STEPS + 1)), "at most 500 steps"),
        (lambda: Job(format_version=2, steps=(step(),)), "only version 1"),
    ],
)
def test_a_senseless_part_cannot_be_built(build, words):
    with pytest.raises(SkillError, match=words):
        build()


def test_references_are_found_and_pinned_wherever_they_are():
    first = step(on_failure=Reaction(back_off=(stored(version=1),)))
    using = job(first, stored(), recoveries=(Recovery(name="r", steps=(stored(),)),))
    resolved = resolve(using, lookup)
    assert not any(each.stored for _, each in resolved.walk())
    copies = [
        (s.copied_from.version, s.primitive.force_cap_n) for _, s in resolved.walk() if s.primitive
    ]
    assert copies == [(1, 21.0), (2, 22.0), (2, 22.0)]


def test_the_latest_is_one_version_even_if_another_is_saved_meanwhile():
    versions = iter(range(1, 9))
    resolved = resolve(job(stored(), stored()), lambda ref: (next(versions), PUSH))
    assert [each.copied_from.version for each in resolved.steps] == [1, 1]
