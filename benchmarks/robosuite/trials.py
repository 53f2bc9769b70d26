"""Teaching a task by hand, and running what was learned beside a replay."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np

from benchmarks.assembly.cases import Case
from benchmarks.assembly.playback import play_back
from benchmarks.assembly.takes import Takes
from benchmarks.assembly.trials import Trial, job_of
from benchmarks.robosuite.panda import CYCLE_S
from benchmarks.robosuite.tasks import TASKS, Episode
from robot_io.control.direct import run_program
from robot_io.sim.hand import ToolMotion
from robot_io.sim.teacher import Teacher
from sequencer.job import Job
from sequencer.program import plan
from skills.cell import Cell
from skills.control.signals import Command
from skills.demonstration import Demonstration
from skills.errors import SkillError
from skills.geometry import (
    Quaternion,
    add,
    add_scaled,
    compose,
    matrix_from_quaternion,
    quaternion_from_matrix,
    rotate,
    sub,
    transpose,
    unrotate,
    vec3,
)
from skills.learning.segmentation import learn_sequence
from skills.program import Outcome, RunResult
from skills.trace import Trace

CELL = Cell(cycle_s=CYCLE_S, simulated=True)  # the default gains and limits
_DEMONSTRATIONS, _MOST_TAKES = 3, 5
_CYCLES_PER_SAMPLE = 5
# A person braces against an arm that is this much heavier than the floating tool.
_BRACING_NS_PER_M, _BRACING_NMS_PER_RAD = 200.0, 4.0


def trials(case: Case, starts: int, replays: int) -> Iterator[Trial]:
    """All those of one teaching."""
    takes = teach(case)
    blank = Trial(
        case=case,
        reported=False,
        done=False,
        reason="",
        teacher_s=takes.teacher_s,
        teacher_peak_n=takes.teacher_peak_n,
    )
    job: Job | None = None
    try:
        if starts:
            job = job_of(learn_sequence(takes.demonstrations, limits=CELL.limits))
            plan(job, CELL)
    except SkillError as error:
        job, blank = None, replace(blank, reason=f"not learned: {error}")
    for method, count in (("ours", starts), ("replay", replays)):
        for start in range(count):
            own = replace(case, start=start, method=method)
            if method == "replay":
                result, _, done = run_playback(own, takes.demonstrations[0])
            elif job is not None:
                result, _, done = run(own, job)
            else:
                yield replace(blank, case=own)
                continue
            yield replace(
                blank,
                case=own,
                reported=result.outcome is Outcome.GOAL_REACHED,
                done=done,
                reason=f"{result.outcome.value}: {result.reason}",
                duration_s=result.duration_s,
            )


def teach(case: Case) -> Takes:
    shown, times_s = [], []
    for index in range(_DEMONSTRATIONS):
        for take in range(_MOST_TAKES):
            episode = TASKS[case.job](case.draw("demonstration", index, take))
            demonstration, working_s = demonstrate(case, episode)
            if episode.done():
                break
        else:
            raise RuntimeError(f"the teacher keeps failing at {case.job}")
        shown.append(demonstration)
        times_s.append(working_s)
    peak_n = median(float(np.linalg.norm(each.force_n, axis=1).max()) for each in shown)
    return Takes(shown, median(times_s), peak_n)


def demonstrate(case: Case, episode: Episode) -> tuple[Demonstration, float]:
    """At 100 Hz, with the time [s] that the teacher was at work."""
    panda, rows, working_s = episode.panda, [], 0.0
    teacher = Teacher(episode, panda.motion(), case.manner())
    while effort := teacher.act(tool := panda.motion(), CYCLE_S):
        force_n = add_scaled(effort.force_n, tool.velocity_m_per_s, -_BRACING_NS_PER_M)
        torque_nm = add_scaled(effort.torque_nm, tool.spin_rad_per_s, -_BRACING_NMS_PER_RAD)
        axes = tool.scene_from_tool
        panda.write(Command(unrotate(axes, force_n), unrotate(axes, torque_nm), engage=True))
        now = panda.read()
        pose = (*now.position_m, *quaternion_from_matrix(now.base_from_tool))
        rows.append((*pose, *now.force_n, *now.torque_nm))
        working_s += CYCLE_S * (effort.phase != "rest")
    count = len(rows) // _CYCLES_PER_SAMPLE
    cycles = np.reshape(rows[: count * _CYCLES_PER_SAMPLE], (count, _CYCLES_PER_SAMPLE, -1))
    times_s = np.arange(count) * _CYCLES_PER_SAMPLE * CYCLE_S
    samples = np.column_stack([times_s, cycles[:, -1, :7], cycles[:, :, 7:].mean(axis=1)])
    return Demonstration(samples, f"{case.job}-{episode.setup.seed}"), working_s


def run(case: Case, job: Job) -> tuple[RunResult, Trace, bool]:
    """With robosuite's own verdict."""
    episode, program = _start(case), plan(job, CELL)
    return *run_program(episode.panda, CELL, program, program.limits), episode.done()


def run_playback(case: Case, taught: Demonstration) -> tuple[RunResult, Trace, bool]:
    episode = _start(case)
    if episode.starts_on_fixture:
        taught = _begun_at(episode.panda.motion(), taught)
    return *play_back(taught, episode.panda, CYCLE_S), episode.done()


def _start(case: Case) -> Episode:
    return TASKS[case.job](case.draw("start", case.start))


def _begun_at(start: ToolMotion, taught: Demonstration) -> Demonstration:
    samples = taught.samples.copy()
    poses = [
        (vec3(row[:3]), matrix_from_quaternion(Quaternion(*row[3:])))
        for row in samples[:, 1:8].tolist()
    ]
    turn = compose(start.scene_from_tool, transpose(poses[0][1]))
    samples[:, 1:8] = [
        (
            *add(start.position_m, rotate(turn, sub(position_m, poses[0][0]))),
            *quaternion_from_matrix(compose(turn, axes)),
        )
        for position_m, axes in poses
    ]
    return Demonstration(samples, taught.name)
