"""`cskill list`."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from service.cli.labels import label_words, parse_labels
from service.cli.output import JsonFlag, print_json, print_table, say, warn
from service.cli.remote import DEFAULT_SERVER, ServerOption, skill_service
from service.cli.stored_skill import MAX_VERSION
from skills.errors import InvalidInputError

_MOST_SHOWN = 100
_TIME = "Such as 2026-03-01 or 2026-03-01T06:00. With no zone, it is local time."


def list_stored(
    kind: Annotated[
        Literal["primitives", "jobs", "runs", "demonstrations"], typer.Argument()
    ] = "primitives",
    most: Annotated[
        int | None, typer.Option(min=1, help=f"How many, newest first. Default {_MOST_SHOWN}.")
    ] = None,
    skill: Annotated[
        str, typer.Option(metavar="NAME", help="Only this primitive's or job's versions, or runs.")
    ] = "",
    version: Annotated[
        int, typer.Option(min=0, max=MAX_VERSION, help="Only runs of this version of --skill.")
    ] = 0,
    fingerprint: Annotated[str, typer.Option(help="Only runs of the version that has it.")] = "",
    label: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="Only runs with this label.")
    ] = None,
    outcome: Annotated[
        list[str] | None,
        typer.Option(help="Only runs that ended so, such as goal-reached, jammed or timed-out."),
    ] = None,
    since: Annotated[
        str, typer.Option(metavar="TIME", help=f"Only runs started then or later. {_TIME}")
    ] = "",
    until: Annotated[str, typer.Option(metavar="TIME", help="Only runs started before.")] = "",
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save all of those runs as a table.")
    ] = None,
    every_attempt: Annotated[
        bool, typer.Option("--every-attempt", help="Give the table a row for each attempt.")
    ] = False,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """List stored primitives, jobs, runs or demonstrations."""
    from compliant_skills.run_filter import run_filter
    from compliant_skills.v1 import skill_service_pb2 as pb

    of_runs = {"version": version, "fingerprint": fingerprint, "label": label, "outcome": outcome}
    of_runs |= {"since": since, "until": until, "csv": csv}
    for flag, value, allowed, problem in (
        *((flag, value, kind == "runs", "is for runs") for flag, value in of_runs.items()),
        ("skill", skill, kind != "demonstrations", "is not for demonstrations"),
        ("version", version, skill, "needs --skill"),
        ("every-attempt", every_attempt, csv, "needs --csv"),
        ("csv", csv, not (most or as_json), "saves every run, and goes without --most and --json"),
    ):
        if value and not allowed:
            raise InvalidInputError(problem, f"--{flag}")
    only: dict[str, Any] = {"name": skill} if skill else {}
    if kind == "runs":
        wanted = run_filter(
            parse_labels(label),
            skill=skill,
            version=version,
            fingerprint=fingerprint,
            outcomes=[_outcome(word) for word in outcome or ()],
            since=_time(since, "--since"),
            until=_time(until, "--until"),
        )
        only = {"filter": wanted}
    with skill_service(server) as service:
        if csv is not None:
            from service.cli.exchange import save_stream

            request = pb.ExportRunsRequest(every_attempt=every_attempt, **only)
            save_stream(csv, service.ExportRuns(request))
            return
        found = _gather(service, kind, most or _MOST_SHOWN, only)
    if as_json:
        print_json(found)
        return
    rows = [dict(columns(kind, entry)) for entry in getattr(found, kind)]
    print_table(list(rows[0]), (list(row.values()) for row in rows)) if rows else say(f"No {kind}.")
    if found.next_page_token:
        warn(f"there are more than these {len(rows)}; raise --most to see them")


def columns(kind: str, entry: Any) -> Iterator[tuple[str, object]]:
    from service.cli.wording import ending_words, standing_word, when

    if kind == "demonstrations":
        yield from (("id", entry.id), ("name", entry.name), ("samples", entry.samples))
        yield from (("seconds", f"{entry.duration_s:.1f}"), ("stored", when(entry.create_time)))
    elif kind == "runs":
        ending = ending_words(entry.result) if entry.HasField("result") else "under way"
        yield from (("name", entry.name), ("outcome", ending + ", in doubt" * bool(entry.doubt)))
        yield from (("of", entry.subject), ("started", when(entry.start_time)))
        yield from (("by", entry.started_by), ("labels", label_words(entry.labels.items())))
    else:
        yield from (("name", entry.name), ("version", entry.version))
        yield from (("stored", when(entry.create_time)), ("fingerprint", entry.fingerprint))
        yield "in use", standing_word(entry)


def _gather(service: Any, kind: str, most: int, only: dict[str, Any]) -> Any:
    """One response with the entries of all pages."""
    from compliant_skills.v1 import skill_service_pb2 as pb

    method = f"List{kind.title()}"
    found = getattr(pb, f"{method}Response")()
    entries = getattr(found, kind)
    while True:
        request = getattr(pb, f"{method}Request")(
            page_size=min(most - len(entries), 1000), page_token=found.next_page_token, **only
        )
        found.next_page_token = ""
        found.MergeFrom(getattr(service, method)(request))
        if not found.next_page_token or len(entries) >= most:
            return found


def _outcome(word: str) -> int:
    from compliant_skills.v1.run_pb2 import Outcome

    def plain(name: str) -> str:
        return name.lower().removeprefix("outcome_").replace("_", "-").replace(" ", "-")

    known = {plain(name): number for name, number in Outcome.items() if number}
    if plain(word) not in known:
        raise InvalidInputError(f"{word[:100]!r} is none of {', '.join(known)}", "--outcome")
    return known[plain(word)]


def _time(text: str, flag: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text).astimezone() if text else None
    except (ValueError, OverflowError):
        raise InvalidInputError(f"{text[:100]!r} is not a time. {_TIME}", flag) from None
