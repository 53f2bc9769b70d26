"""The one way from a file to a demonstration."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Self

import numpy as np

from robot_io.recordings.episodes import choose, find_episode_column, split_rows, with_note
from robot_io.recordings.format import RecordingFormat
from robot_io.recordings.formats.containers import open_container
from robot_io.recordings.frames import needs_frames, pose_from_frames
from robot_io.recordings.inspection import (
    Inspection,
    describe_gaps,
    find_gaps,
    lengths,
    measure_motion,
)
from robot_io.recordings.interpret.clock import Clock
from robot_io.recordings.interpret.columns import Column, list_columns
from robot_io.recordings.interpret.joining import between, join, overlap
from robot_io.recordings.interpret.layout import Layout, find_layout
from robot_io.recordings.interpret.mounting import tool_samples
from robot_io.recordings.interpret.plausibility import doubts
from robot_io.recordings.interpret.streams import (
    Part,
    StoppedClockError,
    Stream,
    read_poses,
    read_wrenches,
)
from robot_io.recordings.questions import Question, ask
from robot_io.recordings.table import Progress, Rows
from skills.demonstration import Demonstration
from skills.errors import InvalidInputError, SkillError

_UNSHARED_TIME_S = 1.0


@dataclass(frozen=True)
class Source:
    path: Path
    name: str  # in messages
    alone: bool = False  # no file around it may be opened


@dataclass(frozen=True)
class _Side:
    """The file that holds the pose, or the one that holds the wrench."""

    name: str
    columns: Sequence[Column]

    def read(
        self, clock: Clock, wanted: tuple[Column, ...], format: RecordingFormat
    ) -> tuple[Rows, Sequence[str]]:
        """The rows of one episode, and all the episodes."""
        table, episodes = wanted[0].table, wanted[0].table.episodes.get(wanted[0].index, ())
        numbering = () if episodes else find_episode_column(self.columns, wanted[0])
        rows = table.read([column.index for column in clock.columns + wanted + numbering])
        if numbering:
            return split_rows(rows, format.episode, numbering[0], timed=bool(clock.columns))
        return with_note(rows, episodes, format.episode), episodes


@dataclass(frozen=True)
class ReadRecording:
    """`episodes` are what `RecordingFormat.episode` can be, if the file holds several."""

    demonstration: Demonstration
    inspection: Inspection
    episodes: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each starts with the file's name."""
        return tuple(f"{self.inspection.name}: {text}" for text in self.inspection.warnings)

    def with_wrench_warnings(self) -> Self:
        """With the learner's doubts about sign and weight, for callers that do not go on to it."""
        from skills.learning.diagnostics.plausibility import wrench_warnings

        prefix = f"{self.demonstration.name}: "
        more = [text.removeprefix(prefix) for text in wrench_warnings(self.demonstration)]
        warnings = (*self.inspection.warnings, *more)
        return replace(self, inspection=replace(self.inspection, warnings=warnings))


def read_recording(
    path: Path | str,
    format: RecordingFormat | None = None,
    *,
    wrench_path: Path | str | None = None,
    progress: Progress = lambda share: None,
) -> ReadRecording:
    """Read delimited text, JSON, Parquet, NumPy, HDF5 or MATLAB, a ROS bag or an MCAP file.

    Args:
        path: The file, or the folder of a ROS 2 bag.
        format: What the file cannot say about itself.
        wrench_path: A second file with the wrench, which is joined to the pose by time.

    Raises:
        InvalidInputError: The file is unreadable, wrong or ambiguous. The message names it.
        TooLargeError: It is past a limit.
    """
    sources = [Source(Path(file), str(file)) for file in (path, wrench_path) if file is not None]
    return read_sources(format or RecordingFormat(), *sources, progress=progress)


def read_sources(
    format: RecordingFormat,
    source: Source,
    wrench_source: Source | None = None,
    *,
    progress: Progress = lambda share: None,
) -> ReadRecording:
    name, wrench_name = source.name, (wrench_source or source).name
    both = f"{name} with {wrench_name}" if wrench_source else name
    with ExitStack() as stack:
        with _naming(name):
            first = last = open_container(source.path, stack, format, progress, alone=source.alone)
            pose_columns = wrench_columns = list_columns(first, format.columns)
        if wrench_source:
            with _naming(wrench_name):
                own = replace(format, columns=format.wrench.columns)
                last = open_container(wrench_source.path, stack, own, progress, alone=source.alone)
                wrench_columns = list_columns(last, own.columns, "wrench.columns")
        containers = [first, last] if wrench_source else [first]
        chain, frame_by = "", "given" if format.wrench.frame else "from /tf"
        with _naming(both):
            if needs_frames(first, pose_columns, format.pose) and first.frames:
                tree = first.frames()
                pose_columns, format, chain = pose_from_frames(tree, wrench_columns, format)
            left_out = [note for container in containers for note in container.left_out]
            files = (name, wrench_name) if wrench_source else ()
            layout = find_layout(pose_columns, wrench_columns, format, left_out, files, frame_by)
        sides = _Side(name, pose_columns), _Side(wrench_name, wrench_columns)
        pose, wrench, episodes = _read_with_a_running_clock(layout, format, *sides)
    warnings = [warning for container in containers for warning in container.warnings]
    how = f"{chain}, from /tf" if chain else pose.how
    pose = replace(pose, how=how, warnings=(*warnings, *pose.warnings))
    kind = ", and ".join(container.kind for container in containers)
    with _naming(both):
        if format.episode is not None:
            name += f"#{choose(format.episode, episodes or ['0'])}"
        recording = _assemble(pose, wrench, layout, format, name, kind)
    return replace(recording, episodes=tuple(episodes))


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except Question as question:
        raise InvalidInputError(f"{name}: {ask([question])}") from None
    except SkillError as error:
        raise type(error)(f"{name}: {str(error).removeprefix(name + ': ')}") from error.__cause__
    except OSError as error:
        raise InvalidInputError(f"{name}: cannot be read: {error.strerror}") from None


def _read_with_a_running_clock(
    layout: Layout, format: RecordingFormat, *sides: _Side
) -> tuple[Stream, Stream, Sequence[str]]:
    """If either side's stamps stand still, both change to their next clock, to stay comparable."""
    *first, last = (
        (pose or layout.pose_clocks[-1], wrench or layout.wrench_clocks[-1])
        for pose, wrench in zip_longest(layout.pose_clocks[:3], layout.wrench_clocks[:3])
    )
    for clocks in first:
        try:
            return _read_streams(layout, clocks, format, *sides)
        except StoppedClockError:
            continue
    return _read_streams(layout, last, format, *sides)


def _read_streams(
    layout: Layout, clocks: Sequence[Clock], format: RecordingFormat, *sides: _Side
) -> tuple[Stream, Stream, Sequence[str]]:
    """The pose, the wrench, and the episodes that the pose's file holds."""
    (pose_clock, wrench_clock), (pose_side, wrench_side) = clocks, sides
    pose_columns = layout.pose.position + layout.pose.orientation
    wrench_columns = layout.wrench.force + layout.wrench.torque
    together = pose_columns[0].table is wrench_columns[0].table
    together &= [c.index for c in pose_clock.columns] == [c.index for c in wrench_clock.columns]
    with _naming(pose_side.name):
        rows, episodes = pose_side.read(
            pose_clock, pose_columns + wrench_columns * together, format
        )
        part = Part(rows, pose_clock, pose_columns, len(pose_clock.columns), "pose")
        pose = read_poses(part, layout.pose, format.pose)
    with _naming(wrench_side.name):
        if not together:
            count, (rows, _) = (
                len(rows.values),
                wrench_side.read(wrench_clock, wrench_columns, format),
            )
            if wrench_clock.rate_hz and not format.wrench.rate_hz and len(rows.values) != count:
                raise InvalidInputError(
                    f"has {len(rows.values)} wrenches for {count} poses; give [wrench] rate_hz"
                )
        spoiled, first = part.spoiled, len(wrench_clock.columns) + len(pose_columns) * together
        part = Part(rows, wrench_clock, wrench_columns, first, "wrench")
        if together:  # a row without its pose may lack its time and its wrench as well
            part.drop(spoiled[part.kept])
        return pose, read_wrenches(part, layout.wrench, format.wrench), episodes


def _assemble(
    pose: Stream, wrench: Stream, layout: Layout, format: RecordingFormat, name: str, kind: str
) -> ReadRecording:
    warnings = [*pose.warnings, *wrench.warnings]
    first_s, end_s = overlap(pose, wrench)
    whole_s = max(pose.time_s[-1], wrench.time_s[-1]) - min(pose.time_s[0], wrench.time_s[0])
    if whole_s - (end_s - first_s) > _UNSHARED_TIME_S:
        warnings.append(
            f"the pose and the wrench share only {end_s - first_s:.1f} s of {whole_s:.1f} s; "
            "the rest is left out"
        )
    if format.sensor and format.sensor.tare_s and format.time.start_s:
        warnings.append("tared at start_s, not at the file's start; the tool must be free there")
    length_s, max_gap_s = end_s - first_s, format.time.max_gap_s
    start_s = first_s + (format.time.start_s or 0.0)
    end_s = min(end_s, first_s + (format.time.end_s or np.inf))
    poses, wrenches = between(pose, start_s, end_s), between(wrench, start_s, end_s)
    joined = join(pose, wrench, start_s, end_s, max_gap_s)
    if any(len(s.time_s) < 2 or s.time_s[0] == s.time_s[-1] for s in (poses, wrenches, *joined)):
        raise InvalidInputError(
            f"has fewer than two samples of pose and wrench from {start_s - first_s:g} s on; "
            f"it is {length_s:.3f} s long"
        )
    time_s = joined[0].time_s

    one_clock = np.array_equal(pose.time_s, wrench.time_s)
    gaps = []
    sides = {"the recording": pose} if one_clock else {"the pose": pose, "the wrench": wrench}
    for what, stream in sides.items():
        if found := find_gaps(stream, time_s[0], end_s, max_gap_s):
            warnings.append(describe_gaps(found, what, max_gap_s))
            gaps += found
    motion, duration_s = measure_motion(poses), float(time_s[-1] - time_s[0])
    inspection = Inspection(
        name=name,
        samples=len(time_s),
        duration_s=duration_s,
        path_length_m=motion.path_length_m,
        median_force_n=float(np.median(lengths(wrenches.linear), overwrite_input=True)),
        net_travel_m=motion.net_travel_m,
        net_turn_rad=motion.net_turn_rad,
        rate_hz=(len(time_s) - 1) / duration_s,
        pose_rate_hz=motion.pose_changes / duration_s,
        container=kind,
        time=" joined with ".join(dict.fromkeys([pose.how_timed, wrench.how_timed])),
        pose=pose.how,
        wrench=wrench.how,
        corrections=tuple(_corrections(format)),
        gaps=tuple(sorted(set(gaps), key=lambda gap: gap.start_s)),
        warnings=tuple(dict.fromkeys([*warnings, *doubts(poses, wrenches)])),
    )
    samples = tool_samples(*joined, layout.wrench, format)  # last, as it uses up the streams
    return ReadRecording(Demonstration(samples, name), inspection)


def _corrections(format: RecordingFormat) -> Iterator[str]:
    sensor = format.sensor
    if sensor and any(sensor.force_offset_n + sensor.torque_offset_nm):
        yield "removed the sensor's offset"
    if format.payload:
        yield f"removed a weight of {format.payload.weight_n:g} N"
    if sensor and sensor.tare_s:
        yield f"tared over the first {sensor.tare_s:g} s"
    if sensor:
        yield "moved the wrench from the sensor to the tool"
    if format.tool:
        yield "moved the pose and the wrench to the tool's tip"
