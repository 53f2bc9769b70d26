"""The options of every command that reads recordings, and the reading itself."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import cycle, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli.output import note, warn
from skills.errors import InvalidInputError

if TYPE_CHECKING:
    from robot_io.recordings import ReadRecording, RecordingFormat

KINDS = "text, JSON, Parquet, NumPy, HDF5, MATLAB, a ROS bag or MCAP"
RecordingFiles = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help=f"Recordings: {KINDS}."),
]

_SLOW_BYTES = 20 * 1024**2
_EACH = "Once for all files, or once for each."

# Each flag overrides one key of the format file: the key, the value's type and name, the help.
_FLAGS: dict[str, tuple[str, Any, str, str]] = {
    "columns": ("columns", str, "A,B,...", "Names for the columns of a file without a header."),
    "rate": ("time.rate_hz", float, "HZ", "Samples per second, if the file has no time."),
    "time_unit": ("time.unit", str, "s|ms|us|ns", "The unit of the time column."),
    "start": ("time.start_s", list[float], "SECONDS", f"Leave out what comes before. {_EACH}"),
    "end": ("time.end_s", list[float], "SECONDS", f"Leave out what comes after. {_EACH}"),
    "episode": ("episode", list[str], "N,N,...|all", f"Which episodes of a file. {_EACH}"),
    "tool_frame": ("pose.tool_frame", str, "FRAME", "Take the pose of this frame from /tf."),
    "base_frame": ("pose.base_frame", str, "FRAME", "The frame of /tf that the pose is in."),
    "pose_source": ("pose.source", str, "NAME", "Which pose or topic, if there are several."),
    "position_unit": ("pose.position_unit", str, "m|mm|...", "The unit of the positions."),
    "orientation_form": (
        "pose.orientation_form",
        str,
        "FORM",
        "xyzw or wxyz for a quaternion, rotation_vector, euler, matrix or matrix_by_columns.",
    ),
    "euler": ("pose.euler", str, "NAME", "kuka, rpy, or an order such as intrinsic-zyz."),
    "angle_unit": ("pose.angle_unit", str, "rad|deg", "The unit of the angles."),
    "wrench_columns": ("wrench.columns", str, "A,B,...", "As --columns, for the wrench file."),
    "wrench_source": ("wrench.source", str, "NAME", "Which wrench or topic, if there are several."),
    "wrench_frame": ("wrench.frame", str, "tool|base", "Whose axes the recorded wrench is in."),
    "wrench_sign": (
        "wrench.sign",
        str,
        "on_tool|by_tool",
        "Whether the file holds the load on the tool, or what the tool exerts.",
    ),
}


@dataclass(frozen=True)
class ReadingOptions:
    format_file: Path | None
    wrench_files: Sequence[Path]
    flags: dict[str, Any]

    def formats(self, files: int) -> list["RecordingFormat"]:
        """One for each file. Its `episode` may still be a list, or `all`."""
        from robot_io.recordings import RecordingFormat, load_format

        format = load_format(self.format_file) if self.format_file else RecordingFormat()
        if "end" in self.flags:  # the format's own end must not refuse a later --start
            format = replace(format, time=replace(format.time, end_s=None))
        formats = [format] * max(files, 1)
        for flag, given in self.flags.items():
            values = given if isinstance(given, list) else [given]
            try:
                if len(values) not in (1, files):
                    raise InvalidInputError(
                        f"is given {len(values)} times for {files} recording{'s' * (files != 1)}; "
                        "give it once for all, or once for each in the same order"
                    )
                formats = [
                    _overridden(format, _FLAGS[flag][0], value)
                    for format, value in zip(formats, cycle(values))
                ]
            except InvalidInputError as error:
                raise InvalidInputError(error.problem, f"--{flag.replace('_', '-')}") from None
        return formats[:files]


def _overridden(format: "RecordingFormat", key: str, value: Any) -> "RecordingFormat":
    from robot_io.settings_file import build_settings

    section_name, _, name = key.rpartition(".")
    if name == "columns":
        value = [column.strip() for column in value.split(",")]
    section = getattr(format, section_name) if section_name else format
    changes = {name: getattr(build_settings({name: value}, type(section)), name)}
    if key == "time.rate_hz":
        changes["column"] = None
    if section_name:
        changes = {section_name: replace(section, **changes)}
    return replace(format, **changes)


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared options, which reach it as its keyword argument `reading`."""

    @functools.wraps(command)
    def wrapper(format_file: Path | None, wrench_file: list[Path] | None, **given: Any) -> None:
        flags = {flag: value for flag in _FLAGS if (value := given.pop(flag)) not in (None, [])}
        command(**given, reading=ReadingOptions(format_file, wrench_file or (), flags))

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [
        *(parameter for name, parameter in own.items() if name != "reading"),
        _option("format_file", Path, "FILE", "A format file: what the recordings cannot say."),
        _option("wrench_file", list[Path], "FILE", "The wrench, if apart. Once per recording."),
        *(_option(flag, *details[1:]) for flag, details in _FLAGS.items()),
    ]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _option(name: str, kind: Any, metavar: str, help: str) -> inspect.Parameter:
    flag = "--format" if name == "format_file" else f"--{name.replace('_', '-')}"
    annotation = Annotated[kind | None, typer.Option(flag, metavar=metavar, help=help)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def read_files(
    files: Sequence[Path], reading: ReadingOptions, *, judge_wrench: bool = False
) -> list["ReadRecording"]:
    """Read each file, with progress and warnings on standard error.

    Args:
        judge_wrench: Also warn of a flipped sign or a weight, as the learner does by itself.
    """
    formats, wrench_files = reading.formats(len(files)), reading.wrench_files
    if wrench_files and len(wrench_files) != len(files):
        raise InvalidInputError(
            f"is given {len(wrench_files)} times for {len(files)} recordings; give it once for "
            "each, in the same order",
            "--wrench-file",
        )
    recordings = []
    for path, format, wrench_path in zip_longest(files, formats, wrench_files):
        for recording in _episodes(path, format, wrench_path):
            recordings.append(recording.with_wrench_warnings() if judge_wrench else recording)
            for warning in recordings[-1].warnings:
                warn(warning)
    return recordings


def _episodes(
    path: Path, format: "RecordingFormat", wrench_path: Path | None
) -> list["ReadRecording"]:
    from robot_io.recordings import read_recording

    def read(episode: str | None) -> "ReadRecording":
        with _progress(path) as progress:
            own = replace(format, episode=episode)
            return read_recording(path, own, wrench_path=wrench_path, progress=progress)

    if format.episode is None:
        return [read(None)]
    if format.episode != "all":
        return [read(episode.strip()) for episode in str(format.episode).split(",")]
    first = read(None)
    return [read(episode) for episode in first.episodes] or [first]


@contextmanager
def _progress(path: Path) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal; elsewhere one line, and only for a file that takes a while."""
    if not sys.stderr.isatty():
        with suppress(OSError):
            if path.stat().st_size > _SLOW_BYTES:
                note(f"reading {path}...")
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    name = TextColumn("reading {task.description!r}", markup=False)
    with Progress(name, BarColumn(), console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(path.name, total=1.0)
        yield lambda share: bar.update(task, completed=share)
