"""`cskill emulate`, and the commands that act on a running emulator."""

import shlex
import signal
import sys
import tempfile
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

from robot_io.emulator.fault_kinds import FaultKind
from service.cli.commands.sim import (
    Defect,
    FixtureOffset,
    FixtureTurn,
    Offset,
    Scene,
    Seed,
    Tilt,
    scene_setup,
)
from service.cli.learning_options import vector
from service.cli.output import JsonFlag, note, print_json, say, working
from skills.errors import InvalidInputError
from skills.spatial import Frame

DEFAULT_EMULATOR = "127.0.0.1:50052"
_FOR_ANY_ARM = ("arm", "scene", "listen", "lock_step", "speed")

app = typer.Typer(rich_markup_mode=None)

EmulatorOption = Annotated[
    str,
    typer.Option(
        "--emulator", envvar="CSKILL_EMULATOR", metavar="HOST:PORT", help="Its --listen address."
    ),
]


@app.callback(invoke_without_command=True)
def emulate(
    context: typer.Context,
    scene: Annotated[str, typer.Option(help="A scene's name, or a scene's folder.")] = "peg",
    arm: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="lwr, franka, ur or another installed arm, with a cell.toml written for it. It "
            "takes only --scene, --listen, --lock-step and --speed.",
        ),
    ] = None,
    pc: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="The service's --fri-listen address.")
    ] = "127.0.0.1:49938",
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="For the commands below.")
    ] = DEFAULT_EMULATOR,
    cycle_s: Annotated[float, typer.Option(help="0.001 to 0.01.")] = 0.002,
    lock_step: Annotated[
        bool, typer.Option("--lock-step", help="Wait for each answer, however busy the PC is.")
    ] = False,
    speed: Annotated[float, typer.Option(help="In lock-step: most times real time.")] = 1.0,
    wrench_frame: Annotated[Frame, typer.Option(help="Of wrenches and the Jacobian.")] = Frame.TOOL,
    estimate_sign: Annotated[int, typer.Option(help="Of the estimated wrench: 1 or -1.")] = 1,
    payload_error: Annotated[
        float, typer.Option(help="0.1: the controller takes the tool for 10% heavier.")
    ] = 0.0,
    max_force_n: Annotated[float, typer.Option(help="The controller's own limit.")] = 150.0,
    max_deviation_m: Annotated[float, typer.Option(help="Likewise, from the set-point.")] = 0.05,
    max_missed_s: Annotated[float, typer.Option(help="Longest bridged loss of answers.")] = 0.025,
    signals: Annotated[int, typer.Option(help="How many the KRL program passes on.")] = 16,
    rdt_port: Annotated[int, typer.Option(help="The sensor's stream.")] = 49152,
    http_port: Annotated[int, typer.Option(help="The sensor's page.")] = 49180,
    sensor_hz: Annotated[int, typer.Option(help="100 to 7000.")] = 1000,
) -> None:
    """Play an arm and its controller on loopback, until interrupted.

    Without --arm it is a KUKA LWR4+ with an ATI sensor, on the ports that the options give.
    """
    if context.invoked_subcommand is not None:
        return
    if arm is not None:
        for option in context.command.params:
            if option.name not in _FOR_ANY_ARM and _given(context, option.name or ""):
                raise InvalidInputError("is only for the LWR4+, without --arm", option.opts[0])
        _emulate_arm(arm, scene, listen, lock_step, speed)
        return
    from robot_io.emulator.emulator import Emulator
    from robot_io.emulator.runner import Runner
    from robot_io.emulator.values import EmulatorSettings
    from robot_io.sim.scenes import local_scene
    from robot_io.sim.values import SceneSetup
    from service.emulator_server import serving

    settings = EmulatorSettings(
        setup=SceneSetup(scene=local_scene(scene)),
        pc=pc,
        cycle_s=cycle_s,
        lock_step=lock_step,
        speed=speed,
        wrench_frame=wrench_frame,
        estimate_sign=estimate_sign,
        payload_error=payload_error,
        max_force_n=max_force_n,
        max_deviation_m=max_deviation_m,
        max_missed_s=max_missed_s,
        signals=signals,
        rdt_port=rdt_port,
        http_port=http_port,
        sensor_hz=sensor_hz,
    )
    shown = ""

    def show_pendant(emulator: Emulator) -> None:
        nonlocal shown
        if emulator.controller.pendant != shown:
            shown = emulator.controller.pendant
            note(f"{emulator.time_s:9.3f} s  pendant: {shown}")

    sys.setswitchinterval(0.0002)  # so that a call being served delays no cycle for long
    with closing(Emulator(settings)) as emulator:
        runner = Runner(emulator, show_pendant)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: runner.stop())
        with serving(runner.invoke, listen) as address:
            note(
                f"emulating the scene {scene!r} for a PC at {pc}; the sensor has ports "
                f"{emulator.sensor.rdt_port} and {emulator.sensor.http_port}; "
                f"listening on {address}"
            )
            runner.run()


def _given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name == "COMMANDLINE"


def _emulate_arm(arm: str, scene: str, listen: str, lock_step: bool, speed: float) -> None:
    from robot_io.emulation import Emulation, RunningEmulator
    from robot_io.sim.scenes import local_scene
    from robot_io.sim.values import SceneSetup
    from service.emulator_server import serving
    from service.ops.emulated_cell import write_cell

    setup, ending = SceneSetup(scene=local_scene(scene)), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: ending.set())
    with (
        RunningEmulator(arm, Emulation(setup=setup, lock_step=lock_step, speed=speed)) as emulator,
        tempfile.TemporaryDirectory(prefix="cskill-") as folder,
        serving(emulator.call, listen) as address,
    ):
        cell = write_cell(arm, emulator, Path(folder))
        note(f"emulating the scene {scene!r}; listening on {address}. To use it:")
        note(f"cskill serve --config {shlex.quote(str(cell))}")
        shown = ""
        while not ending.wait(0.2):
            if (now := emulator.state()).pendant not in (shown, ""):
                note(f"{now.time_s:9.3f} s  pendant: {now.pendant}")
            shown = now.pendant


@app.command()
def state(emulator: EmulatorOption = DEFAULT_EMULATOR, as_json: JsonFlag = False) -> None:
    """Show the true state of the cell, and whether the scene's job is done."""
    _ask(emulator, as_json, "GetEmulatorState")


@app.command()
def reset(
    scene: Scene = "peg",
    offset_mm: Offset = "0,0,0",
    tilt_deg: Tilt = "0,0,0",
    seed: Seed = 0,
    fixture_offset_mm: FixtureOffset = "0,0,0",
    fixture_turn_deg: FixtureTurn = "0,0,0",
    defect: Defect = "",
    emulator: EmulatorOption = DEFAULT_EMULATOR,
    as_json: JsonFlag = False,
) -> None:
    """Take the arm as an operator would, and set up a scene."""
    setup = scene_setup(
        scene, offset_mm, tilt_deg, seed, fixture_offset_mm, fixture_turn_deg, defect
    )
    _ask(emulator, as_json, "ResetEmulator", setup=setup)


@app.command()
def guide(emulator: EmulatorOption = DEFAULT_EMULATOR, as_json: JsonFlag = False) -> None:
    """Have the scripted teacher guide the arm, while `cskill record` runs."""
    with working("Guiding the arm"):
        response = _call(emulator, "GuideArm")
    _show(response, as_json)


@app.command()
def push(
    force_n: Annotated[str, typer.Option(metavar="X,Y,Z", help="In base axes.")] = "10,0,0",
    duration_s: Annotated[float, typer.Option()] = 1.0,
    emulator: EmulatorOption = DEFAULT_EMULATOR,
    as_json: JsonFlag = False,
) -> None:
    """Press on the tool."""
    force = dict(zip("xyz", vector(force_n, "--force-n") or (), strict=True))
    _ask(emulator, as_json, "PushTool", force_in_base_n=force, duration_s=duration_s)


@app.command()
def fault(
    kind: FaultKind,
    duration_s: Annotated[float | None, typer.Option(help="Default: until mended.")] = None,
    every: Annotated[int, typer.Option(min=1, max=10**6, help="Strike one cycle in N.")] = 1,
    emulator: EmulatorOption = DEFAULT_EMULATOR,
    as_json: JsonFlag = False,
) -> None:
    """Make something go wrong now."""
    name = f"FAULT_KIND_{kind.name}"
    _ask(emulator, as_json, "InjectFault", kind=name, duration_s=duration_s, every=every)


@app.command()
def mend(emulator: EmulatorOption = DEFAULT_EMULATOR, as_json: JsonFlag = False) -> None:
    """End every injected fault."""
    _ask(emulator, as_json, "MendFaults")


def _ask(address: str, as_json: bool, method: str, **fields: Any) -> None:
    _show(_call(address, method, **fields), as_json)


def _call(address: str, method: str, **fields: Any) -> Any:
    import grpc

    from compliant_skills.v1 import emulator_service_pb2 as pb
    from compliant_skills.v1.emulator_service_pb2_grpc import EmulatorServiceStub
    from service.rpc.status import error_from_status
    from service.rpc.transport import CLIENT_OPTIONS
    from skills.errors import NotReadyError

    with grpc.insecure_channel(address, CLIENT_OPTIONS) as channel:
        request = getattr(pb, f"{method}Request")(**fields)
        service = EmulatorServiceStub(channel)  # type: ignore[no-untyped-call]
        try:
            return getattr(service, method)(request)
        except grpc.RpcError as error:
            if error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.UNIMPLEMENTED):
                raise NotReadyError(f"no emulator is at {address}; run `cskill emulate`") from None
            raise error_from_status(error.code(), error.details() or "", address) from None


def _show(response: Any, as_json: bool) -> None:
    from compliant_skills.v1 import emulator_service_pb2 as pb
    from robot_io.fri.codec import quality_name
    from service.cli.wording import vector_words

    if as_json:
        print_json(response)
        return
    now, at = response.state, response.state.pose.position_m
    faults = [FaultKind[pb.FaultKind.Name(k).removeprefix("FAULT_KIND_")].value for k in now.faults]
    say(
        f"controller  {'command' if now.commanding else 'monitor'} mode, drives "
        f"{'on' if now.powered else 'off'}, link quality {quality_name(now.quality)}"
    )
    say(f"pendant     {now.pendant or '-'}")
    say(f"faults      {', '.join(faults) or '-'}")
    say(f"tool        at ({vector_words(at, 4)}) m, under {now.force_n:.1f} N")
    say(f"scene       {now.truth.description}")
