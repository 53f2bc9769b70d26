"""Checks on how a job's steps lead to one another, which need no cell."""

from collections.abc import Iterator
from functools import cache

from sequencer import retrace
from sequencer.job import Job, Reaction, Step, Then, step_names
from skills.errors import InvalidInputError, SkillError, TooLargeError, did_you_mean

MAX_RECOVERY_DEPTH = 4
MAX_ATTEMPTS = 5000
_MOST_HINTS = 20  # each compares one name with all the others


def flow_problems(job: Job) -> list[SkillError]:
    problems = [*_repeated_names(job), *_wrong_targets(job)]
    problems = problems or list(_endless_recoveries(job))
    if not problems and most_attempts(job) > MAX_ATTEMPTS:
        problem = (
            f"if everything fails, the job takes up to {most_attempts(job)} attempts, "
            f"but the limit is {MAX_ATTEMPTS}; use fewer retries, or split the job"
        )
        problems.append(TooLargeError(problem, "steps"))
    return problems


def most_attempts(job: Job) -> int:
    """An upper bound on the attempts of any run of a job whose names and recoveries are sound."""
    lists = {recovery: steps for _, recovery, steps in job.lists()}

    @cache
    def most(recovery: str) -> int:
        steps = lists[recovery]
        place = {name: index for index, name in enumerate(step_names(steps, recovery))}
        passes, total = [1] * len(steps), 0
        for index in reversed(range(len(steps))):
            reactions = steps[index].reactions.values()
            # Later steps' retries can bring the job back to a step that it has gone on from.
            given_up = passes[index] if any(r.then is not Then.FAIL for r in reactions) else 1
            retries = max((r.retries for r in reactions), default=0)
            first = min((place.get(r.retry_from, index) for r in reactions), default=index)
            for repeated in range(first, index + 1):
                passes[repeated] += retries
            retraced = retrace.MOST_ATTEMPTS * (index + 1 - first)
            back_off = max((len(r.back_off) + r.retrace * retraced for r in reactions), default=0)
            recover = max((most(r.recovery) for r in reactions if r.recovery), default=0)
            total += passes[index] + (retries + given_up) * back_off + given_up * recover
        return total

    return most("")


def _repeated_names(job: Job) -> Iterator[SkillError]:
    recoveries: set[str] = set()
    steps_seen: set[str] = set()
    for path, recovery, steps in job.lists():
        if recovery in recoveries:
            field = f"{path.removesuffix('.steps')}.name"
            yield InvalidInputError(f"another recovery is already called {recovery!r}", field)
            continue
        recoveries.add(recovery)
        for index, name in enumerate(step_names(steps, recovery)):
            if name in steps_seen:
                field = f"{path}[{index}].name"
                yield InvalidInputError(f"another step is already called {name!r}", field)
            steps_seen.add(name)


def _wrong_targets(job: Job) -> Iterator[SkillError]:
    recoveries = [recovery.name for recovery in job.recoveries]
    hints = iter(range(_MOST_HINTS, 0, -1))

    def unknown(kind: str, name: str, choices: list[str]) -> str:
        hint = did_you_mean(name, choices) if next(hints, 0) else ""
        return f"{kind} is called {name[:200]!r}{hint}"

    for path, recovery, steps in job.lists():
        names = step_names(steps, recovery)
        for index, step in enumerate(steps):
            for on, reaction in step.reactions.items():
                at = f"{path}[{index}].{on}"
                if reaction.recovery and reaction.recovery not in recoveries:
                    problem = unknown("no recovery", reaction.recovery, recoveries)
                    yield InvalidInputError(problem, f"{at}.recovery")
                for field in ("retry_from", "continue_at"):
                    if not (target := getattr(reaction, field)):
                        continue
                    if target not in names:
                        problem = unknown("no step in this list", target, names)
                    elif field == "retry_from":
                        problem = _bad_restart(reaction, steps, names, index)
                    elif names.index(target) <= index:
                        problem = (
                            f"going back to {target!r} could loop for ever; "
                            "name a later step, or use retries with retry_from"
                        )
                    else:
                        continue
                    if problem:
                        yield InvalidInputError(problem, f"{at}.{field}")


def _bad_restart(reaction: Reaction, steps: tuple[Step, ...], names: list[str], index: int) -> str:
    first = names.index(reaction.retry_from)
    if first > index:
        return f"{reaction.retry_from!r} is a later step; to skip ahead, use continue_at"
    for between in range(first, index) if reaction.retrace else ():
        for other in steps[between].reactions.values():
            if other.then is not Then.FAIL and (other.recovery or other.back_off):
                return (
                    f"cannot retrace across {names[between]!r}, which may go on from wherever "
                    "its back-off or recovery has left the tool"
                )
    return ""


def _endless_recoveries(job: Job) -> Iterator[SkillError]:
    calls = {
        recovery: {
            reaction.recovery: f"{path}[{index}].{on}.recovery"
            for index, step in enumerate(steps)
            for on, reaction in step.reactions.items()
            if reaction.recovery
        }
        for path, recovery, steps in job.lists()
    }
    sound: set[tuple[str, int]] = set()  # recoveries known to end in time from a given depth

    def follow(chain: tuple[str, ...]) -> None:
        for callee, field in calls[chain[-1]].items():
            shown = " → ".join(repr(name) for name in (*chain, callee) if name)
            if callee in chain:
                raise InvalidInputError(f"these recoveries could loop for ever: {shown}", field)
            if len(chain) > MAX_RECOVERY_DEPTH:
                raise TooLargeError(
                    f"recoveries call one another at most {MAX_RECOVERY_DEPTH} deep: {shown}", field
                )
            if (callee, len(chain)) not in sound:
                follow((*chain, callee))
                sound.add((callee, len(chain)))

    try:
        follow(("",))
        for recovery in job.recoveries:  # one that nothing calls is still a mistake if it loops
            follow(("", recovery.name))
    except SkillError as error:
        yield error
