"""The peg, the hose and four NIST parts, and every fault, on an arm's emulator in lock-step."""

import argparse
import json
import sys
from contextlib import ExitStack
from dataclasses import asdict
from statistics import median

from benchmarks.arms.jobs import JOBS, Trial, trials
from benchmarks.arms.ur_direct import direct_rig
from benchmarks.assembly.suite import HELD_OUT
from robot_io.conformance import NonconformityError, Reaction, react
from robot_io.rig import Rig


def job_table(done: list[Trial]) -> str:
    lines = [
        "| Job | Done and reported | Done, not reported | Falsely reported | Time [s] | Peak [N] |",
        "|---|---:|---:|---:|---:|---:|",
    ]
    groups = {t.job: [each for each in done if each.job == t.job] for t in done} | {"all": done}
    for name, group in groups.items():
        lines.append(
            f"| {name}{' (held out)' * (name in HELD_OUT)} "
            f"| {sum(t.done and t.reported for t in group)} of {len(group)} "
            f"| {sum(t.done and not t.reported for t in group)} "
            f"| {sum(t.reported and not t.done for t in group)} "
            f"| {median(t.duration_s for t in group):.1f} "
            f"| {max(t.peak_force_n for t in group):.0f} |"
        )
    return "\n".join(lines)


def fault_table(reactions: dict[str, Reaction | str]) -> str:
    lines = ["| Fault | Latched | Who holds | Slip [mm] | Peak [N] |", "|---|---|---|---:|---:|"]
    lines += [
        f"| {kind} | FAILED: {r} | | | |"
        if isinstance(r, str)
        else f"| {kind} | {r.fault or 'nothing; the run goes on'} | {r.holder} "
        f"| {r.slip_m * 1e3:.1f} | {r.peak_force_n:.0f} |"
        for kind, r in reactions.items()
    ]
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arm", default="ur", help="lwr, franka, ur or any that is installed")
    parser.add_argument("--taught-on", metavar="ARM", help="default: the same arm")
    parser.add_argument("--jobs", nargs="*", choices=JOBS, default=JOBS)
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument("--no-faults", action="store_true")
    parser.add_argument("--direct", action="store_true", help="the UR's jobs, without ur-rtde")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--smoke", action="store_true", help="one run of the peg, and one fault")
    arguments = parser.parse_args()
    if arguments.direct and (arguments.arm != "ur" or arguments.taught_on == "ur"):
        parser.error("--direct is for the UR, which then also teaches unless another arm does")
    names, starts = (["peg"], 1) if arguments.smoke else (arguments.jobs, arguments.starts)
    done: list[Trial] = []
    reactions: dict[str, Reaction | str] = {}
    with ExitStack() as closing:
        teacher = runner = closing.enter_context(
            direct_rig() if arguments.direct else Rig(arguments.arm)
        )
        if arguments.taught_on:
            teacher = closing.enter_context(Rig(arguments.taught_on))
        for name in names:
            for trial in trials(teacher, runner, name, starts, arguments.seed):
                print(f"{name} {trial.start}: {trial.reason}; {trial.truth}", file=sys.stderr)
                done.append(trial)
        kinds = (
            ()
            if arguments.no_faults or arguments.direct
            else runner.meanwhile(runner.emulator.faults)
        )
        for kind in kinds[-1:] if arguments.smoke else kinds:
            try:
                reactions[kind.value] = react(runner, kind)
            except NonconformityError as error:
                reactions[kind.value] = str(error)
    if arguments.json:
        print(json.dumps({"trials": done, "faults": reactions}, indent=2, default=asdict))
    else:
        tables = [job_table(done)] if done else []
        print("\n\n".join([*tables, fault_table(reactions)] if reactions else tables))
    falsely = any(trial.reported and not trial.done for trial in done)
    sys.exit(falsely or any(isinstance(reaction, str) for reaction in reactions.values()))


if __name__ == "__main__":
    main()
