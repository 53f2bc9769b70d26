"""Demonstrations against time, with their cuts."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from service.reports.drawing import INK, as_image, drawing, evenly, series_color, thinned
from skills.demonstration import Array, Demonstration
from skills.learning.features.averaging import lengths, turns_between, units
from skills.learning.segmentation.values import SegmentedDemonstration

_MOST_POINTS = 500  # in one curve


def loads_plot(demonstrations: Sequence[Demonstration]) -> str:
    """The size of the force and the torque, as recorded."""
    most = min(_MOST_POINTS, 4 * _MOST_POINTS // len(demonstrations))
    with drawing(7.4, 3.5) as figure:
        figure.subplots_adjust(0.09, 0.13, 0.98, 0.97, hspace=0.12)
        force, torque = figure.subplots(2, sharex=True)
        for index, each in enumerate(demonstrations):
            time_s = each.time_s - each.time_s[0]
            for axes, load in ((force, each.force_n), (torque, each.torque_nm)):
                axes.plot(*thinned(time_s, lengths(load), most).T, color=series_color(index), lw=1)
        _label(force, "force [N]")
        _label(torque, "torque [Nm]")
        torque.set_xlabel("time [s]")
        return as_image(figure)


def cuts_plot(demonstration: Demonstration, cut: SegmentedDemonstration) -> str:
    """Motion and load, over a numbered band for each step."""
    time_s = demonstration.time_s - demonstration.time_s[0]
    kept = evenly(len(demonstration), _MOST_POINTS)
    turns = units(demonstration.quaternion_xyzw[kept])
    moved_m = demonstration.position_m[kept] - demonstration.position_m[0]
    turned_rad = np.cumsum(np.vstack([np.zeros(3), turns_between(turns[:-1], turns[1:])]), axis=0)
    curves: dict[str, Array] = {
        "from start\n[mm]": np.column_stack([time_s[kept], lengths(moved_m) * 1000.0]),
        "turned\n[°]": np.column_stack([time_s[kept], np.degrees(lengths(turned_rad))]),
        "force\n[N]": thinned(time_s, lengths(demonstration.force_n), _MOST_POINTS),
        "torque\n[Nm]": thinned(time_s, lengths(demonstration.torque_nm), _MOST_POINTS),
    }
    with drawing(5.6, 3.7) as figure:
        figure.subplots_adjust(0.14, 0.12, 0.98, 0.93, hspace=0.15)
        panels = figure.subplots(len(curves), sharex=True)
        for axes, (label, curve) in zip(panels, curves.items(), strict=True):
            axes.plot(*curve.T, color=INK, linewidth=1.0)
            _label(axes, label)
            axes.broken_barh(
                [(part.start_s, part.end_s - part.start_s) for part in cut.steps],
                (0.0, 1.0),
                transform=axes.get_xaxis_transform(),
                color=["#999" if cut.left_out else series_color(i) for i in range(len(cut.steps))],
                alpha=0.16,
                edgecolor="none",
            )
            cuts_s = [part.start_s for part in cut.segments[1:]]
            axes.vlines(cuts_s, 0.0, 1.0, INK, lw=0.7, transform=axes.get_xaxis_transform())
        for number, part in enumerate(cut.steps, start=1):
            if part.end_s - part.start_s > 0.03 * demonstration.duration_s:
                place = (part.start_s + part.end_s) / 2.0, 1.08
                where = panels[0].get_xaxis_transform()
                panels[0].text(*place, str(number), transform=where, ha="center", weight="bold")
        panels[-1].set(xlabel="time [s]", xlim=(0.0, max(demonstration.duration_s, 1e-3)))
        figure.align_ylabels()
        return as_image(figure)


def _label(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.set_ylim(bottom=0.0)
    axes.grid(axis="y")
