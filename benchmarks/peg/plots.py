"""The peg benchmark's pictures."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.peg.experiments import GENTLE_N, Experiments, Figures
from benchmarks.peg.trials import Result, run, tool_at
from robot_io.sim.scenes import lesson, make_scene
from skills.geometry import norm
from skills.primitive import Primitive

_BLUE, _RED = "#2166ac", "#b2182b"


def save_plots(folder: Path, figures: Figures, experiments: Experiments) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in (
        ("peg-grid", _grids(figures)),
        ("peg-trials", _trials(experiments.trial_results)),
        ("peg-run", _one_run(experiments.skills[0])),
    ):
        figure.savefig(folder / f"{name}.png", dpi=90)


def _grids(figures: Figures) -> Figure:
    methods = ("default", "paper", "dmp")
    figure = Figure(figsize=(10, 2.1), layout="constrained")
    for axes, method in zip(figure.subplots(1, 3, sharey=True), methods, strict=True):
        grid, repeats = figures["grids"][method], figures["repeats"]
        passed = np.array(grid["repeats_passed"])
        axes.imshow(passed, cmap="Blues", vmin=0, vmax=repeats * 1.3)
        for (row, column), count in np.ndenumerate(passed):
            colour = "white" if count > 0.7 * repeats else "black"
            axes.text(column, row, count, ha="center", va="center", color=colour)
        axes.set_xticks(range(passed.shape[1]), figures["tried_deg"])
        axes.set_yticks(range(passed.shape[0]), figures["taught_deg"])
        axes.set(title=f"{method}: {grid['cells_passed']} of {passed.size}", xlabel="tried at [°]")
    figure.axes[0].set_ylabel("taught at [°]")
    return figure


def _trials(results: Sequence[Result]) -> Figure:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    forces, times = figure.subplots(1, 2)
    for good, colour, label in ((True, _BLUE, "seated and reported"), (False, _RED, "other")):
        some = [r for r in results if (r.seated and r.claimed) == good]
        tilts = [math.degrees(norm(r.setup.tilt_rad)) for r in some]
        style = {"s": 6 if good else 20, "color": colour, "label": f"{label}: {len(some)}"}
        forces.scatter(tilts, [r.peak_force_n for r in some], **style)
        times.scatter(tilts, [r.ended_s for r in some], **style)
    forces.axhline(GENTLE_N, color="grey", linestyle="--", linewidth=1)
    forces.set(xlabel="tilt at the start [°]", ylabel="peak force, 10 ms mean [N]", ylim=(0, None))
    times.set(xlabel="tilt at the start [°]", ylabel="time to result [s]", ylim=(0, None))
    times.legend(loc="lower right")
    return figure


def _one_run(primitive: Primitive) -> Figure:
    setup = lesson("peg").try_from
    rows = run(primitive, setup)[1].rows
    rows = np.column_stack([rows, np.linalg.norm(rows[:, 8:11], axis=1)])
    rows = rows[: len(rows) // 5 * 5].reshape(-1, 5, rows.shape[1]).mean(axis=1)  # 10 ms means
    scene, time_s = make_scene(setup), rows[:, 0]
    truths = [scene.judge(tool_at(row)) for row in rows.tolist()]
    figure = Figure(figsize=(8, 5), layout="constrained")
    way, forces, torques = figure.subplots(3, 1, sharex=True)
    way.plot(time_s, [t.distance_m * 1e3 for t in truths], color=_BLUE, label="to the seat [mm]")
    tilts = [math.degrees(t.misalignment_rad) for t in truths]
    way.plot(time_s, tilts, color=_RED, label="tilt [°]")
    forces.plot(time_s, rows[:, -1], color=_BLUE, linewidth=0.8, label="force, 10 ms mean [N]")
    forces.plot(time_s, rows[:, 16], color=_RED, label="commanded push [N]")
    torques.plot(time_s, rows[:, 17], color=_BLUE, label="commanded torque, x [Nm]")
    torques.plot(time_s, rows[:, 18], color=_RED, label="commanded torque, y [Nm]")
    torques.set_xlabel("time [s]")
    for axes in figure.axes:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderpad=0)
    return figure
