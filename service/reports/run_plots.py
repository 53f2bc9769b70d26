"""A run's wrench and motion over time, against its thresholds."""

from itertools import compress
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from service.reports.drawing import BAD, DOUBT, FAINT, GOOD, GRID, INK, series_color
from service.reports.run_curves import SHOWN_UNITS, Panel
from skills.program import Attempt, Outcome, Role

SIZE_IN = (11.0, 6.8)
_LINES: dict[str, dict[str, Any]] = {
    "commanded": {"label": "commanded", "color": "#aab4c0", "linewidth": 1.0},
    "sample": {"label": "single samples", "color": "#e3cfae", "linewidth": 0.7},
    "tested": {"label": "along a condition's axis", "color": series_color(0), "linewidth": 1.1},
    "size": {"label": "measured (loads: 10 ms mean)", "color": INK, "linewidth": 1.1},
    "cap": {"label": "spring's cap", "color": FAINT, "linewidth": 1.0, "linestyle": ":"},
    "goal": {"label": "goal", "color": GOOD, "linewidth": 1.6},
    "jam": {"label": "jam or guard", "color": DOUBT, "linewidth": 1.2, "linestyle": "--"},
    "abort": {"label": "abort", "color": BAD, "linewidth": 1.2, "linestyle": "--"},
    "limit": {"label": "limit", "color": BAD, "linewidth": 1.6},
}
_LEAST_SPAN = {"force": 2.0, "torque": 0.1, "travel": 2.0, "rotation": 1.0}  # so noise stays flat
# A threshold further out than this many times the data would flatten them, and is only named.
_FURTHEST = {"goal": 4.0, "jam": 2.5, "cap": 2.5, "abort": 1.5, "limit": 1.5}
_LETTERS_ACROSS = 150
_MOST_BANDS = 300


def draw_run(
    figure: Figure,
    panels: dict[str, Panel],
    attempts: list[tuple[int, Attempt]],
    span_s: tuple[float, float],
    ending: tuple[float, Outcome],
) -> None:
    """`attempts` come with their numbers in the run's table. `ending` is marked with a line."""
    figure.subplots_adjust(0.075, 0.125, 0.985, 0.94, hspace=0.14)
    all_axes = figure.subplots(len(panels), sharex=True)
    end_s, outcome = ending
    end_color = GOOD if outcome is Outcome.GOAL_REACHED else BAD
    drawn: set[str] = set()
    phases = attempts[0][1].phases if len(attempts) == 1 else ()
    for axes, (quantity, panel) in zip(all_axes, panels.items(), strict=True):
        drawn |= _draw_panel(axes, quantity, panel)
        axes.set_axisbelow(True)
        if len(attempts) > 1:
            _draw_bands(axes, attempts)
        for change in phases:
            axes.axvline(change.start_s, color=GRID, linewidth=1.0, zorder=1)
        axes.axvline(end_s, color=end_color, linewidth=1.2)
    top, bottom = all_axes[0], all_axes[-1]
    bottom.set(xlabel="time [s]", xlim=span_s)
    for number, attempt in attempts if len(attempts) > 1 else ():
        room = int(_LETTERS_ACROSS * (attempt.end_s - attempt.start_s) / (span_s[1] - span_s[0]))
        if label := _label(number, attempt, room):
            place = (attempt.start_s + attempt.end_s) / 2.0, 1.04
            top.text(*place, label, transform=top.get_xaxis_transform(), ha="center", size=8)
    for change, until_s in zip(
        phases, [*(each.start_s for each in phases[1:]), end_s], strict=False
    ):
        if len(change.phase) <= _LETTERS_ACROSS * (until_s - change.start_s) / (
            span_s[1] - span_s[0]
        ):
            place = (change.start_s + until_s) / 2.0, 1.04
            top.text(*place, change.phase, transform=top.get_xaxis_transform(), ha="center", size=8)
    top.text(
        end_s,
        1.18 if len(attempts) > 1 or phases else 1.06,
        f"{outcome.value} at {end_s:.2f} s",
        transform=top.get_xaxis_transform(),
        ha="right" if end_s > 0.8 * span_s[0] + 0.2 * span_s[1] else "left",
        color=end_color,
        weight="bold",
    )
    handles = [Line2D([], [], **style) for kind, style in _LINES.items() if kind in drawn]
    figure.legend(handles=handles, loc="lower center", ncols=len(_LINES), columnspacing=1.4)
    figure.align_ylabels()


def _draw_panel(axes: Axes, quantity: str, panel: Panel) -> set[str]:
    factor, unit = SHOWN_UNITS[quantity]
    values = [line[:, 1] for lines in panel.curves.values() for line in lines]
    data = np.concatenate([[0.0], *values]) * factor
    low, high = data.min(), max(data.max(), _LEAST_SPAN[quantity])
    reach = max(high, -low)
    heights = {
        kind: np.array([line[0, 1] for line in levels]) * factor
        for kind, levels in panel.levels.items()
    }
    near = np.concatenate(
        [[low, high], *(h[abs(h) <= reach * _FURTHEST[k]] for k, h in heights.items())]
    )
    low, high = near.min(), near.max()
    lines, beyond = dict(panel.curves), []
    for kind, levels in panel.levels.items():
        shown = (low <= heights[kind]) & (heights[kind] <= high)
        if shown.any():
            lines[kind] = list(compress(levels, shown))
        if not shown.all():
            beyond.append(
                f"{kind} {min(heights[kind][~shown], key=abs):.4g} {unit}".replace(" °", "°")
            )
    for order, (kind, style) in enumerate(_LINES.items()):
        if kind in lines:
            scaled = [line * (1.0, factor) for line in lines[kind]]
            axes.add_collection(LineCollection(scaled, zorder=2 + order, **style))
    margin = 0.06 * (high - low)
    axes.set(
        ylabel=f"{quantity} [{unit}]", ylim=(low - margin, high + (3.5 if beyond else 1) * margin)
    )
    axes.grid(axis="y")
    if beyond:
        note = f"off the scale: {', '.join(beyond)}"
        axes.text(0.005, 0.98, note, transform=axes.transAxes, va="top", color=FAINT, size=8)
    return set(lines)


def _draw_bands(axes: Axes, attempts: list[tuple[int, Attempt]]) -> None:
    longest = sorted(attempts, key=lambda pair: pair[1].start_s - pair[1].end_s)[:_MOST_BANDS]
    axes.broken_barh(
        [(attempt.start_s, attempt.end_s - attempt.start_s) for _, attempt in longest],
        (0.0, 1.0),
        transform=axes.get_xaxis_transform(),
        facecolors=[_band_color(attempt) for _, attempt in longest],
        edgecolor="white",
        linewidth=1.2,
        zorder=0,
    )


def _band_color(attempt: Attempt) -> str:
    if attempt.outcome is not Outcome.GOAL_REACHED:
        return "#fdefed"
    return "#f4f6f9" if attempt.role is Role.STEP else "#fef9ea"


def _label(number: int, attempt: Attempt, room: int) -> str:
    """As much as fits. A name that the font cannot spell is left to the table."""
    name = attempt.role.value if attempt.role is Role.BACK_OFF else attempt.step
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    label = f"{number} {name}"
    if len(label) <= room and all(font.get_char_index(ord(letter)) for letter in name):
        return label
    return str(number) if len(str(number)) < room else ""
