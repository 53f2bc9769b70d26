"""`cskill sim`: the embedded simulation of a running service."""

import math
from typing import Annotated, Any

import typer

from service.cli.learning_options import vector
from service.cli.output import JsonFlag, print_json, say
from service.cli.remote import DEFAULT_SERVER, ServerOption, simulation_service

app = typer.Typer(help="Reset, teach and judge a service's simulated scene.", no_args_is_help=True)

Scene = Annotated[str, typer.Argument(help="A name that `cskill sim list` shows.")]
Offset = Annotated[str, typer.Option(metavar="X,Y,Z", help="Start error in base axes.")]
Tilt = Annotated[str, typer.Option(metavar="X,Y,Z", help="Start error, as a rotation vector.")]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Of the noise and the teacher.")]
FixtureOffset = Annotated[str, typer.Option(metavar="X,Y,Z", help="Shift of the fixture.")]
FixtureTurn = Annotated[
    str, typer.Option(metavar="X,Y,Z", help="Turn of the fixture, as a rotation vector.")
]
Defect = Annotated[str, typer.Option(metavar="NAME", help="One of the scene's defects.")]


@app.command("list")
def list_scenes(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Show the service's scenes, and the defects that each can have. With none, the local ones."""
    from compliant_skills.v1 import simulation_pb2
    from compliant_skills.v1 import simulation_service_pb2 as pb
    from service.errors import UnavailableError

    try:
        with simulation_service(server) as service:
            response = service.ListScenes(pb.ListScenesRequest())
    except UnavailableError:
        if server != DEFAULT_SERVER:
            raise
        from robot_io.sim import scenes
        from service.messages import to_message

        lessons = map(scenes.lesson, scenes.scene_names())
        response = pb.ListScenesResponse(
            lessons=[to_message(found, simulation_pb2.Lesson) for found in lessons]
        )
    if as_json:
        print_json(response)
        return
    for lesson in response.lessons:
        defects = f" Defects: {', '.join(lesson.defects)}." if lesson.defects else ""
        say(f"{lesson.scene}: {lesson.description}{defects}")


@app.command()
def check(
    scene: Annotated[str, typer.Argument(help="A scene's folder, such as ./my-plug, or a name.")],
) -> None:
    """Try a scene's teacher and judge, with no service. Exits with 1 if either is at fault."""
    from dataclasses import replace

    from robot_io.sim.robot import SimSettings
    from robot_io.sim.scenes import lesson, local_scene

    given = lesson(local_scene(scene))
    robot = SimSettings(setup=given.try_from).open()
    for doubt in robot.doubts():
        say(f"Note: {doubt}.")
    sound = not robot.truth().success
    say(f"At the start: {robot.truth().description}{'' if sound else ', which is WRONG'}.")
    for setup in (*given.teach_from, *(replace(given.try_from, defect=d) for d in given.defects)):
        duration_s, found = robot.teach(setup).duration_s, robot.truth()
        right = found.success != bool(setup.defect)
        sound &= right
        title = f"With the defect {setup.defect!r}" if setup.defect else f"Seed {setup.seed}"
        say(
            f"{title}: after {duration_s:.1f} s and a peak of {found.peak_force_n:.0f} N, "
            f"{found.description}{'' if right else ', which is WRONG'}."
        )
    raise typer.Exit(0 if sound else 1)


@app.command()
def reset(
    scene: Scene = "peg",
    offset_mm: Offset = "0,0,0",
    tilt_deg: Tilt = "0,0,0",
    seed: Seed = 0,
    fixture_offset_mm: FixtureOffset = "0,0,0",
    fixture_turn_deg: FixtureTurn = "0,0,0",
    defect: Defect = "",
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Run no faster than the clock.")
    ] = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Build a scene afresh, with the tool at its start."""
    from compliant_skills.v1 import simulation_service_pb2 as pb

    setup = scene_setup(
        scene, offset_mm, tilt_deg, seed, fixture_offset_mm, fixture_turn_deg, defect
    )
    with simulation_service(server) as service:
        service.ResetScene(pb.ResetSceneRequest(setup=setup, real_time_factor=real_time or None))


@app.command()
def teach(
    scene: Scene = "peg",
    offset_mm: Offset = "0,0,0",
    tilt_deg: Tilt = "0,0,0",
    seed: Seed = 0,
    fixture_offset_mm: FixtureOffset = "0,0,0",
    fixture_turn_deg: FixtureTurn = "0,0,0",
    defect: Defect = "",
    hand_in_wrench: Annotated[
        bool, typer.Option("--hand-in-wrench", help="Record as an arm without a wrist sensor does.")
    ] = False,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Record the scene's scripted teacher, and print the demonstration's id."""
    from compliant_skills.v1 import simulation_service_pb2 as pb

    setup = scene_setup(
        scene, offset_mm, tilt_deg, seed, fixture_offset_mm, fixture_turn_deg, defect
    )
    with simulation_service(server) as service:
        response = service.Teach(pb.TeachRequest(setup=setup, hand_in_wrench=hand_in_wrench))
    print_json(response) if as_json else say(response.demonstration.id)


@app.command()
def truth(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Judge the scene by its geometry. Exits with 1 if the job is not done."""
    from compliant_skills.v1 import simulation_service_pb2 as pb

    with simulation_service(server) as service:
        found = service.GetGroundTruth(pb.GetGroundTruthRequest()).truth
    print_json(found) if as_json else say(found.description)
    raise typer.Exit(0 if found.success else 1)


def scene_setup(
    scene: str,
    offset_mm: str,
    tilt_deg: str,
    seed: int,
    fixture_offset_mm: str = "0,0,0",
    fixture_turn_deg: str = "0,0,0",
    defect: str = "",
) -> Any:
    def scaled(text: str, flag: str, factor: float) -> dict[str, float] | None:
        """Zero is left unset, since an older service may not know the field."""
        parts = dict(zip("xyz", vector(text, flag) or (), strict=True))
        return {axis: factor * p for axis, p in parts.items()} if any(parts.values()) else None

    return {
        "scene": scene,
        "offset_m": scaled(offset_mm, "--offset-mm", 1e-3),
        "tilt_rad": scaled(tilt_deg, "--tilt-deg", math.radians(1.0)),
        "seed": seed,
        "fixture_offset_m": scaled(fixture_offset_mm, "--fixture-offset-mm", 1e-3),
        "fixture_turn_rad": scaled(fixture_turn_deg, "--fixture-turn-deg", math.radians(1.0)),
        "defect": defect,
    }
