"""Naming a stored primitive or job on the command line."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from service.cli.output import warn
from skills.errors import InvalidInputError, NotFoundError

if TYPE_CHECKING:
    from compliant_skills import Client

JOB_SUFFIXES = (".yaml", ".yml", ".json")
MAX_VERSION = 2**32 - 1

Name = Annotated[str, typer.Argument(help="A stored primitive or job.")]
KindOption = Annotated[
    Literal["primitive", "job"] | None, typer.Option(help="Which, if both have that name.")
]
VersionOption = Annotated[
    int, typer.Option(min=0, max=MAX_VERSION, help="Default: the active one.")
]


def skill_ref(client: "Client", name: str, kind: str | None, version: int = 0) -> Any:
    """A `PrimitiveRef` or a `JobRef`."""
    from compliant_skills.v1.job_pb2 import PrimitiveRef
    from compliant_skills.v1.library_pb2 import JobRef

    is_job = (kind or _kind_of(client.stub, name)) == "job"
    return (JobRef if is_job else PrimitiveRef)(name=name, version=version)


def warn_unless_active(service: Any, kind: str, ref: Any) -> None:
    """Whoever has just stored a version expects it to run."""
    for active in _active(service, kind, ref.name):
        if active.pinned and active.version != ref.version:
            warn(
                f"{ref.name!r} is pinned to version {active.version}, so version {ref.version} "
                "does not run by default; see `cskill pin`"
            )


def _active(service: Any, kind: str, name: str) -> Any:
    """A list of one, or of none."""
    from compliant_skills.v1 import skill_service_pb2 as pb

    method = f"List{kind.title()}s"
    request = getattr(pb, f"{method}Request")(name=name, page_size=1)
    return getattr(getattr(service, method)(request), f"{kind}s")


def _kind_of(service: Any, name: str) -> str:
    kinds = [kind for kind in ("primitive", "job") if name and _active(service, kind, name)]
    if len(kinds) > 1:
        raise InvalidInputError(f"{name!r} is both a primitive and a job; choose with --kind")
    if not kinds:
        raise NotFoundError(
            f"no primitive or job is named {name!r}; see `cskill list`. "
            f"A job file's name ends in {', '.join(JOB_SUFFIXES)}"
        )
    return kinds[0]
