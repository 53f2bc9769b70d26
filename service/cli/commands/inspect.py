"""`cskill inspect`: how a recording was understood."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.output import JsonFlag, print_json, saving, say
from service.cli.reading import KINDS, ReadingOptions, read_files, with_reading_options
from skills.errors import InvalidInputError

if TYPE_CHECKING:
    from robot_io.recordings import Inspection


@with_reading_options
def inspect(
    file: Annotated[Path, typer.Argument(help=f"A recording: {KINDS}.")],
    as_json: JsonFlag = False,
    save_csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save what the learner would get, as a plain recording."),
    ] = None,
    *,
    reading: ReadingOptions,
) -> None:
    """Show how a recording is understood. Needs no server."""
    from robot_io.recordings import write_csv

    if save_csv and save_csv.resolve() in {p.resolve() for p in (file, *reading.wrench_files)}:
        raise InvalidInputError("would replace the recording; give another name", "--save-csv")
    recording, *others = read_files([file], reading, judge_wrench=True)
    if others and (save_csv or as_json):
        raise InvalidInputError("must be a single one with --json or --save-csv", "--episode")
    if save_csv:
        with saving(save_csv, [file, *reading.wrench_files]) as scratch:
            write_csv(recording.demonstration, scratch)
    if as_json:
        from compliant_skills.v1 import inspection_pb2
        from service.messages import to_message

        print_json(to_message(recording.inspection, inspection_pb2.Inspection))
    else:
        say("\n".join(describe(each.inspection) for each in (recording, *others)))


def describe(found: "Inspection") -> str:
    rate = f"{found.rate_hz:.4g} Hz"
    if 0.0 < found.pose_rate_hz < 0.8 * found.rate_hz:
        rate += f"; the pose changes {found.pose_rate_hz:.3g} times a second"
    travel = ", ".join(f"{1e3 * metres:.1f}" for metres in found.net_travel_m)
    rows = {
        "time": found.time,
        "pose": found.pose,
        "wrench": found.wrench,
        "samples": f"{found.samples} in {found.duration_s:.3f} s ({rate})",
        "path": f"{1e3 * found.path_length_m:.1f} mm",
        "net travel": f"{travel} mm",
        "net turn": f"{math.degrees(found.net_turn_rad):.1f} degrees",
        "median force": f"{found.median_force_n:.2f} N",
        "after that": "; ".join(found.corrections),
    }
    lines = (f"  {label:<14}{text}" for label, text in rows.items() if text)
    return "\n".join([f"{found.name}: {found.container}", *lines])
