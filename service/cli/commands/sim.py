"""`cskill sim`: the embedded simulation of a running service."""

import math
from typing import Annotated, Any

import typer

from service.cli.learning_options import vector
from service.cli.output import JsonFlag, print_json, say
from service.cli.remote import DEFAULT_SERVER, ServerOption, simulation_service

app = typer.Typer(help="Reset, teach and judge a service's simulated scene.", no_args_is_help=True)

Scene = Annotated[str, typer.Argument(help="peg, valley, hose or lever.")]
Offset = Annotated[str, typer.Option(metavar="X,Y,Z", help="Start error in base axes.")]
Tilt = Annotated[str, typer.Option(metavar="X,Y,Z", help="Start error, as a rotation vector.")]
Seed = Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Of the noise and the teacher.")]


@app.command()
def reset(
    scene: Scene = "peg",
    offset_mm: Offset = "0,0,0",
    tilt_deg: Tilt = "0,0,0",
    seed: Seed = 0,
    real_time: Annotated[
        bool, typer.Option("--real-time", help="Run no faster than the clock.")
    ] = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Build a scene afresh, with the tool at its start."""
    from compliant_skills.v1 import simulation_service_pb2 as pb

    setup = scene_setup(scene, offset_mm, tilt_deg, seed)
    with simulation_service(server) as service:
        service.ResetScene(pb.ResetSceneRequest(setup=setup, real_time_factor=real_time or None))


@app.command()
def teach(
    scene: Scene = "peg",
    offset_mm: Offset = "0,0,0",
    tilt_deg: Tilt = "0,0,0",
    seed: Seed = 0,
    as_json: JsonFlag = False,
    server: ServerOption = DEFAULT_SERVER,
) -> None:
    """Record the scene's scripted teacher, and print the demonstration's id."""
    from compliant_skills.v1 import simulation_service_pb2 as pb

    with simulation_service(server) as service:
        response = service.Teach(
            pb.TeachRequest(setup=scene_setup(scene, offset_mm, tilt_deg, seed))
        )
    print_json(response) if as_json else say(response.demonstration.id)


@app.command()
def truth(as_json: JsonFlag = False, server: ServerOption = DEFAULT_SERVER) -> None:
    """Judge the scene by its geometry. Exits with 1 if the job is not done."""
    from compliant_skills.v1 import simulation_service_pb2 as pb

    with simulation_service(server) as service:
        found = service.GetGroundTruth(pb.GetGroundTruthRequest()).truth
    print_json(found) if as_json else say(found.description)
    raise typer.Exit(0 if found.success else 1)


def scene_setup(scene: str, offset_mm: str, tilt_deg: str, seed: int) -> Any:
    def scaled(text: str, flag: str, factor: float) -> dict[str, float]:
        parts = zip("xyz", vector(text, flag) or (), strict=True)
        return {axis: factor * part for axis, part in parts}

    return {
        "scene": scene,
        "offset_m": scaled(offset_mm, "--offset-mm", 1e-3),
        "tilt_rad": scaled(tilt_deg, "--tilt-deg", math.radians(1.0)),
        "seed": seed,
    }
