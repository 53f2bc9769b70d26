"""The report on a practice."""

from matplotlib.ticker import MaxNLocator

from compliant_skills.v1.practice_pb2 import PracticeRecord
from service.reports import practice_words
from service.reports.drawing import BAD, FAINT, GOOD, as_image, drawing, series_color
from service.reports.pages import _render

_GROUPS = (
    ("original", ("baseline", "control"), FAINT, "s"),
    ("spiral search", ("strategy",), series_color(2), "^"),
    ("exploring", ("explore",), series_color(0), "."),
    ("candidate", ("confirm",), GOOD, "o"),
)


def practice_page(record: PracticeRecord) -> str:
    return _render(
        "practice",
        name=practice_words.skill_words(record.skill),
        record=record,
        said=practice_words,
        plot=record.trials and _plot(record),
    )


def _plot(record: PracticeRecord) -> str:
    good = [trial for trial in record.trials if trial.succeeded]
    series = [
        (
            label,
            [trial for trial in good if practice_words.phase_word(trial) in phases],
            color,
            mark,
        )
        for label, phases, color, mark in _GROUPS
    ]
    series.append(("failed", [trial for trial in record.trials if not trial.succeeded], BAD, "x"))
    with drawing(11.0, 5.0) as figure:
        figure.set_layout_engine("constrained")
        times, forces = figure.subplots(2, sharex=True)
        for axes, field, title in (
            (times, "duration_s", "Time [s]"),
            (forces, "peak_force_n", "Peak force [N]"),
        ):
            for label, trials, color, marker in (each for each in series if each[1]):
                points = zip(*((t.number, getattr(t, field)) for t in trials), strict=True)
                axes.plot(*points, marker, color=color, label=label, markersize=6)
            if median := getattr(record.finding.original, f"median_{field}"):
                axes.axhline(median, color=FAINT, ls=":", label="the original's median")
            axes.set_ylabel(title)
            axes.grid(axis="y")
        if record.settings.HasField("max_force_n"):
            forces.axhline(record.settings.max_force_n, color=BAD, ls="--", label="most allowed")
        for axes in (times, forces):
            axes.set_ylim(0.0, 1.08 * axes.get_ylim()[1])
        forces.set_xlabel("Trial")
        forces.xaxis.set_major_locator(MaxNLocator(integer=True))
        figure.legend(*forces.get_legend_handles_labels(), loc="outside upper center", ncols=7)
        return as_image(figure)
