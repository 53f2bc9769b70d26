"""The options of the commands that learn."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from skills.errors import InvalidInputError

if TYPE_CHECKING:
    from skills.learning.settings import LearningSettings

FrameOption = Annotated[
    Literal["tool", "base", "auto"] | None,
    typer.Option(help="The axes to learn in. Default: tool."),
]
CenterOption = Annotated[
    str | None,
    typer.Option(metavar="X,Y,Z", help="The centre of compliance in the tool frame, in metres."),
]
SymmetryOption = Annotated[
    str | None,
    typer.Option(metavar="X,Y,Z", help="The axis of a round part, in tool axes."),
]
KeepOffsetFlag = Annotated[
    bool, typer.Option("--keep-offset", help="Do not subtract the sensor's offset and drift.")
]
SensorFeelsOption = Annotated[
    Literal["auto", "contact", "hand"] | None,
    typer.Option(help="Whether the wrench holds the teacher's hand too. Default: auto."),
]
UncertaintyOption = Annotated[
    float | None,
    typer.Option(metavar="M", help="How far a hole may be from where it was taught, in metres."),
]
NoAssemblyFlag = Annotated[
    bool, typer.Option("--no-assembly", help="Learn no search, seat or faces.")
]
SettingsOption = Annotated[
    Path | None,
    typer.Option("--settings", metavar="FILE", help="Any of LearningSettings' fields, as TOML."),
]


def learning_settings(
    file: Path | None,
    frame: str | None,
    center: str | None,
    symmetry_axis: str | None,
    keep_offset: bool = False,
    sensor_feels: str | None = None,
    uncertainty_m: float | None = None,
    no_assembly: bool = False,
) -> "LearningSettings":
    from dataclasses import replace

    from robot_io.settings_file import load_settings
    from skills.learning.settings import FrameChoice, LearningSettings, SensorFeels

    flags: dict[str, Any] = {
        "frame": frame and FrameChoice(frame),
        "center_in_tool_m": vector(center, "--center"),
        "symmetry_axis_in_tool": vector(symmetry_axis, "--symmetry-axis"),
        "keep_offset": keep_offset or None,
        "sensor_feels": sensor_feels and SensorFeels(sensor_feels),
        "uncertainty_m": uncertainty_m,
        "no_assembly": no_assembly or None,
    }
    settings = load_settings(file, LearningSettings) if file else LearningSettings()
    return replace(settings, **{name: flag for name, flag in flags.items() if flag is not None})


def vector(text: str | None, flag: str) -> tuple[float, float, float] | None:
    if text is None:
        return None
    try:
        x, y, z = map(float, text.split(","))
    except ValueError:
        raise InvalidInputError(
            f"must be three numbers, such as 0,0,0.12: {text!r}", flag
        ) from None
    return x, y, z
