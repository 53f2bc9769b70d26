"""`cskill calibrate`."""

from typing import Annotated

import typer

from service.cli.output import JsonFlag, note, print_json, say
from service.cli.remote import DEFAULT_SERVER, ServerOption, connect
from skills.errors import InvalidInputError

_ASK = "Tilt the tool by 20° or more, a new way each time, and let it rest touching nothing."


def calibrate(
    move: Annotated[
        bool, typer.Option("--move", help="The arm tilts the tool itself. Give it room.")
    ] = False,
    floating: Annotated[
        bool, typer.Option("--float", help="The arm floats, and you guide it by its handle.")
    ] = False,
    poses: Annotated[int, typer.Option(min=4, max=30, help="How many poses to wait for.")] = 5,
    tilt_rad: Annotated[float, typer.Option(help="How far --move tilts.")] = 0.45,
    max_residual_n: Annotated[float, typer.Option(help="The worst fit that is accepted.")] = 0.5,
    timeout_s: Annotated[float, typer.Option(help="How long to wait for the poses.")] = 300.0,
    server: ServerOption = DEFAULT_SERVER,
    as_json: JsonFlag = False,
) -> None:
    """Find the sensor's offsets and the tool's mass and centre of mass from a few still poses.

    Without --move or --float the service only watches, and the arm is moved from its pendant.
    """
    from compliant_skills.v1 import commissioning_service_pb2 as pb
    from compliant_skills.v1.commissioning_service_pb2_grpc import CommissioningServiceStub
    from service.cli.wording import vector_words

    if move and floating:
        raise InvalidInputError("choose one of --move and --float")
    request = pb.CalibrateToolRequest(
        posing=pb.POSING_MOVE if move else pb.POSING_FLOAT if floating else pb.POSING_WATCH,
        poses=poses,
        tilt_rad=tilt_rad,
        max_residual_n=max_residual_n,
        timeout_s=timeout_s,
    )
    note("Tilting the tool four ways..." if move else _ASK)
    with connect(server) as channel:
        service = CommissioningServiceStub(channel)  # type: ignore[no-untyped-call]
        for response in service.CalibrateTool(request):
            if not response.HasField("result"):
                note(f"took pose {response.poses} of {5 if move else poses}")
    if as_json:
        print_json(response)
        return
    result, tool = response.result, response.result.tool
    say(f"mass            {tool.mass_kg:.3f} kg")
    say(f"centre of mass  ({vector_words(tool.center_in_sensor_m, 4)}) m, in the sensor's frame")
    force, torque = vector_words(tool.offset_n, 2), vector_words(tool.offset_nm, 3)
    say(f"offset          ({force}) N, ({torque}) Nm")
    say(f"residual        {result.residual_n:.3f} N, {result.residual_nm:.4f} Nm")
    say(f"In use from now on, and kept in {response.file}")
    note("The sensor's position is not calibrated. To check it, push the tool in `cskill check`.")
