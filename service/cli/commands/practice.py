"""`cskill practice`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from service.cli.commands.practices import print_record
from service.cli.output import JsonFlag, note, save_text
from service.cli.remote import DEFAULT_SERVER, HeartbeatOption, ServerOption, open_client
from service.cli.stored_skill import JOB_SUFFIXES, KindOption, Name, VersionOption, skill_ref
from skills.errors import InvalidInputError, NotFoundError

if TYPE_CHECKING:
    from compliant_skills import Client


def practice(
    name: Name,
    runs: Annotated[
        int | None, typer.Option(min=10, max=1000, metavar="N", help="The most trials. Default 60.")
    ] = None,
    reset: Annotated[
        str | None,
        typer.Option(
            metavar="JOB",
            help="A stored job or a job file that goes back to the start after each trial. "
            "Without it, a simulated cell resets its scene with a fresh start error.",
        ),
    ] = None,
    adopt: Annotated[
        bool, typer.Option("--adopt", help="Make a better candidate the next version at once.")
    ] = False,
    aim: Annotated[
        Literal["time", "force"] | None, typer.Option(help="What to lower. Default: time.")
    ] = None,
    max_force: Annotated[
        float | None,
        typer.Option(metavar="N", help="The most force allowed. Default: no more than before."),
    ] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="KNOB", help="Leave this knob alone.")
    ] = None,
    pose: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=x,y,z,qx,qy,qz,qw", help="As for `cskill run`."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1)] = 0,
    resume: Annotated[
        bool, typer.Option("--resume", help="Take up this skill's latest practice again.")
    ] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write the report there.")
    ] = None,
    kind: KindOption = None,
    version: VersionOption = 0,
    heartbeat_timeout: HeartbeatOption = None,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Run a skill again and again, and tune it to be quicker or gentler.

    Ctrl-C brings the arm to a hold. Exits with 1 if the practice stops before it has a finding.
    """
    from compliant_skills.v1 import practice_pb2
    from service.cli.poses import named_poses
    from service.formats.job_file import read_job

    if resume and (runs or reset or aim or max_force or keep or pose or seed or version):
        raise InvalidInputError("a practice resumes with its own settings and reset", "--resume")
    is_file = reset is not None and reset.lower().endswith(JOB_SUFFIXES)
    with open_client(server, heartbeat_timeout_s=heartbeat_timeout) as client:
        skill = skill_ref(client, name, kind, version)
        if resume:
            record = client.practice.resume(_latest(client, skill), adopt=adopt, on_update=_Notes())
        else:
            settings = {"runs": runs, "max_force_n": max_force, "keep": keep, "seed": seed}
            record = client.practice.run(
                skill,
                settings | {"aim": aim and f"PRACTICE_AIM_{aim.upper()}"},
                reset=read_job(Path(reset)).message if reset and is_file else reset,
                poses=named_poses(pose or (), client),
                adopt=adopt,
                on_update=_Notes(),
            )
        print_record(client.stub, record, as_json)
        if report is not None:
            save_text(report, client.practice.report(record.id))
    if record.state != practice_pb2.PRACTICE_STATE_FINISHED:
        raise typer.Exit(1)


def _latest(client: "Client", skill: Any) -> str:
    (kind,) = client.library.choice(skill)
    for record in client.practice.records(skill.name):
        if record.skill.HasField("job") == (kind == "job"):
            return record.id
    raise NotFoundError(f"{skill.name!r} has not been practised, so there is nothing to resume")


class _Notes:
    """Notes each trial as it comes."""

    _most = 0

    def __call__(self, update: Any) -> None:
        from service.reports.practice_words import trial_words

        if update.HasField("started"):
            record, self._most = update.started, update.started.settings.runs
            note(f"{record.id}: {len(record.trials)} of at most {self._most} trials done")
        elif update.HasField("trial"):
            note(trial_words(update.trial, self._most))
