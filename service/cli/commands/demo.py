"""`cskill demo`: the whole product in one go, as a client of a real service would use it."""

import math
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.commands.watch import linger, require_viewer, showing, wait_for_viewer
from service.cli.output import JsonFlag, note, print_json, saving, say, warn, working
from service.cli.remote import open_client

_ARM_SPEED = 10.0  # the most times real time


def demo(
    scene: Annotated[
        str, typer.Argument(help="A scene's name, or the path of a scene's folder.")
    ] = "peg",
    arm: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Go through the driver of lwr, franka, ur or another installed arm, against its "
            "emulator. Default: a floating tool.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Default: cskill-demo-SCENE.png.")
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Show the run in a browser, in real time.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Teach, learn and run a task in simulation. Exits with 1 if the task is not done."""
    from compliant_skills.v1 import run_pb2, simulation_pb2
    from robot_io.sim.scenes import lesson as lesson_of
    from robot_io.sim.scenes import local_scene
    from service.cli.exchange import follow
    from service.cli.wording import result_words
    from service.messages import to_message

    if watch:
        require_viewer()
    scene = local_scene(scene)
    own = lesson_of(scene)
    lesson = to_message(own, simulation_pb2.Lesson)
    tell = note if as_json else say
    with ExitStack() as closing:
        with working("starting the service"):
            client, stage = _open_stage(closing, arm, own.teach_from[0], real_time=watch)
        tell(f"{lesson.description} Everything here is simulated.\n")
        demonstrations = []
        for setup, message in zip(own.teach_from, lesson.teach_from, strict=True):
            demonstrations.append(taught := stage.teach(setup))
            tell(f"Taught from {_start(message)}, in {taught.duration_s:.1f} s.")
        stage.reset(own.try_from)
        with working("learning"):
            learned = _learn(client, lesson, demonstrations, tell)
        if watch:
            wait_for_viewer(closing.enter_context(showing(client)))
        tell(f"\nRunning from {_start(lesson.try_from)}, which was not demonstrated.")
        result = follow(client.start(learned))
        truth = stage.truth()
        tell(f"{result_words(result)}\nBy the scene's geometry: {truth.description}")
        _plot(client.stub, result.run_name, plot or Path(f"cskill-demo-{Path(scene).name}.png"))
        if as_json:
            print_json(result)
        if watch:
            linger()
    if not (truth.success and result.outcome == run_pb2.OUTCOME_GOAL_REACHED):
        raise typer.Exit(1)


class _FloatingTool:
    """The service's own simulation, with the methods of an emulated arm's `Operator`."""

    def __init__(self, client: Any, real_time: bool) -> None:
        self._sim = client.sim
        self._real_time_factor = 1.0 if real_time else None
        self.truth = client.sim.truth

    def teach(self, setup: Any) -> Any:
        return self._call("Teach", setup).demonstration

    def reset(self, setup: Any) -> None:
        self._call("ResetScene", setup, real_time_factor=self._real_time_factor)

    def _call(self, method: str, setup: Any, **fields: Any) -> Any:
        from compliant_skills.v1 import simulation_pb2, simulation_service_pb2
        from service.messages import to_message

        request = getattr(simulation_service_pb2, f"{method}Request")
        message = to_message(setup, simulation_pb2.SceneSetup)
        return getattr(self._sim.stub, method)(request(setup=message, **fields))


def _open_stage(
    closing: ExitStack, arm: str | None, first: Any, real_time: bool
) -> tuple[Any, Any]:
    """A service's client, and whatever teaches, resets and judges beside it."""
    from service.ops.launch import LocalService

    folder = Path(closing.enter_context(tempfile.TemporaryDirectory()))

    def connect(*flags: str) -> Any:
        service = closing.enter_context(LocalService(folder, *flags))
        return closing.enter_context(open_client(service.address, local=True))

    if arm is None:
        return (client := connect()), _FloatingTool(client, real_time)
    from robot_io.emulation import Emulation, RunningEmulator
    from service.ops.emulated_cell import Operator, write_cell

    emulation = Emulation(setup=first, lock_step=True, speed=1.0 if real_time else _ARM_SPEED)
    emulator = closing.enter_context(RunningEmulator(arm, emulation))
    client = connect("--config", str(write_cell(arm, emulator, folder)))
    return client, Operator(emulator, client)


def _learn(client: Any, lesson: Any, demonstrations: list[Any], tell: Callable[[str], None]) -> Any:
    """Learn, and say what was learned."""
    from compliant_skills.v1 import geometry_pb2, learning_pb2
    from service.cli.wording import learned_words

    settings = learning_pb2.LearningSettings(
        frame=geometry_pb2.Frame.Name(lesson.frame).replace("FRAME", "FRAME_CHOICE"),  # type: ignore[arg-type]
        center_in_tool_m=lesson.center_in_tool_m,
    )
    if lesson.HasField("symmetry_axis_in_tool"):
        settings.symmetry_axis_in_tool.CopyFrom(lesson.symmetry_axis_in_tool)
    if not lesson.several_steps:
        learned = client.learn(demonstrations, lesson.scene, settings)
        tell(f"\n{learned_words(learned)}")
        for warning in learned.warnings:
            warn(warning.message)
        return learned
    job = client.learn_sequence(demonstrations, lesson.scene, settings)
    for step, found in zip(job.job.steps, job.learned.steps, strict=True):
        tell(f"\nStep {step.name!r}. {learned_words(found)}")
        for warning in found.warnings:
            warn(warning.message)
    for doubt in job.learned.warnings:
        warn(doubt)
    return job


def _plot(skills: Any, run_name: str, path: Path) -> None:
    from compliant_skills.v1 import skill_service_pb2 as pb
    from sequencer.job import Job
    from service.cli.exchange import download_trace
    from service.messages import from_message
    from service.reports.pages import save_run_plot
    from skills.cell import CellLimits
    from skills.program import RunResult

    record = skills.GetRun(pb.GetRunRequest(run_name=run_name))
    with saving(path) as scratch:
        save_run_plot(
            scratch,
            from_message(record.run.result, RunResult),
            download_trace(skills, run_name),
            from_message(record.job, Job),
            from_message(record.limits, CellLimits),
        )


def _start(setup: Any) -> str:
    def parts(vector: Any, factor: float) -> str:
        return ", ".join(f"{round(factor * p, 1) + 0.0:g}" for p in (vector.x, vector.y, vector.z))

    errors = [
        f"{words} ({parts(vector, factor)}) {unit}"
        for words, vector, factor, unit in (
            ("an offset of", setup.offset_m, 1e3, "mm"),
            ("a tilt of", setup.tilt_rad, math.degrees(1.0), "degrees"),
            ("a fixture shifted by", setup.fixture_offset_m, 1e3, "mm"),
            ("a fixture turned by", setup.fixture_turn_rad, math.degrees(1.0), "degrees"),
        )
        if vector.x or vector.y or vector.z
    ]
    return " and ".join(errors) or "the nominal start"
