"""The cuts in the real cleaning and contour recordings, each cut by itself."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from robot_io.recordings import load_format, read_recording
from skills.demonstration import Array
from skills.learning.segmentation.segmenter import segment
from skills.learning.segmentation.values import Segment

_FORMATS = Path(__file__).parents[2] / "examples" / "formats"


def _panel(axes: Any, time_s: Array, values: Array, segments: tuple[Segment, ...]) -> None:
    for part in segments[1::2]:
        axes.axvspan(part.start_s, part.end_s, color="0.9", linewidth=0)
    axes.plot(time_s, values, linewidth=1.2, label=["x", "y", "z"] if values.ndim > 1 else None)
    axes.set_xlim(0.0, time_s[-1])


def draw(folder: Path) -> Figure:
    figure = Figure(figsize=(10.0, 6.5), layout="constrained")
    rows = figure.subplots(3, 3, sharey="row")
    for column, path in enumerate(sorted(folder.glob("franka-surface-cleaning/*.npz"))):
        shown = read_recording(path, load_format(_FORMATS / "franka-cleaning.toml")).demonstration
        (cut,), _, _ = segment([shown])
        time_s = shown.time_s - shown.time_s[0]
        _panel(
            rows[0, column], time_s, 1e3 * (shown.position_m - shown.position_m[0]), cut.segments
        )
        _panel(rows[1, column], time_s, np.linalg.norm(shown.force_n, axis=1), cut.segments)
        rows[0, column].set_title(f"Cleaning, {path.stem}", fontsize=10)
    for column, path in enumerate(sorted(folder.glob("leuven-peg-and-contour/contour/*.dat"))):
        name = path.stem.removeprefix("data_demo_")
        format = load_format(_FORMATS / f"leuven-contour-{name[0]}.toml")
        shown = read_recording(path, format).demonstration
        (cut,), _, _ = segment([shown])
        orientation = Rotation.from_quat(shown.quaternion_xyzw)
        turn_degrees = (orientation[0].inv() * orientation).as_rotvec(degrees=True)
        _panel(rows[2, column], shown.time_s - shown.time_s[0], turn_degrees, cut.segments)
        rows[2, column].set_title(f"Contour, {name}", fontsize=10)
        rows[2, column].set_xlabel("Time [s]")
    for axes, label in zip(rows[:, 0], ("Travel [mm]", "Force [N]", "Turn [°]"), strict=True):
        axes.set_ylabel(label)
    rows[0, 0].legend(fontsize=8, loc="upper left", ncols=3)
    return figure
