"""`cskill check`."""

from typing import Annotated

import typer

from service.cli.output import JsonFlag, print_json, print_table, say, working
from service.cli.remote import DEFAULT_SERVER, ServerOption, connect


def check(
    duration_s: Annotated[float, typer.Option(help="How long to watch.")] = 5.0,
    move: Annotated[
        bool, typer.Option("--move", help="Also move the tool 10 mm up and sideways, and back.")
    ] = False,
    server: ServerOption = DEFAULT_SERVER,
    as_json: JsonFlag = False,
) -> None:
    """Say whether a cell with a real arm is fit for work. Exits with 1 if it is not."""
    from compliant_skills.v1 import commissioning_service_pb2 as pb
    from compliant_skills.v1.commissioning_service_pb2_grpc import CommissioningServiceStub
    from service.cli.wording import enum_words

    doing = f"Watching for {duration_s:g} s (press the tool sideways, or a UR's straight down)"
    with connect(server) as channel, working(doing + ", then moving" * move):
        service = CommissioningServiceStub(channel)  # type: ignore[no-untyped-call]
        report = service.CheckCell(pb.CheckCellRequest(duration_s=duration_s, move=move))
    if as_json:
        print_json(report)
    else:
        print_table(
            ("subject", "grade", "detail"),
            ((f.subject, enum_words(pb.Grade, f.grade).upper(), f.detail) for f in report.findings),
        )
        unchecked = [f.subject for f in report.findings if f.grade == pb.GRADE_NOT_CHECKED]
        caveat = f" Not checked: {', '.join(unchecked)}." if unchecked else ""
        say(f"\nThe cell is {'fit' if report.fit else 'NOT fit'}.{caveat}")
    if not report.fit:
        raise typer.Exit(1)
