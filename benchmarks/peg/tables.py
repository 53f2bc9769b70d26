"""The peg benchmark's figures as Markdown, beside the published ones."""

from collections.abc import Iterable

from benchmarks.peg.experiments import GENTLE_N, Figures

# The tilts that passed on the paper's robot, by the tilt taught: its table of reproductions.
PUBLISHED = {
    "paper": {10: (5, 10, 15), 20: (5, 10, 15, 20), 30: (5, 10, 15, 20, 25, 30)},
    "dmp": {10: (10, 15), 20: (10, 15, 20, 25), 30: (20, 25, 30)},
}
_DMPS = ("dmp", "dmp_told")
_PUBLISHED_ROTATION_FROM_DEG = 15


def published_for(method: str) -> dict[int, tuple[int, ...]]:
    return PUBLISHED["dmp" if method in _DMPS else "paper"]


def markdown(figures: Figures) -> str:
    grids = figures["grids"]
    sets = {"trials": figures["trials"], "blocked": figures["blocked"], **figures["variants"]}
    return "\n\n".join(
        [
            f"Repeats passed, of {figures['repeats']}; in brackets, the paper's robot.",
            _table(
                ["Method", "Taught", *(f"{tried}°" for tried in figures["tried_deg"])],
                (row for method in grids for row in _grid_rows(method, figures)),
            ),
            _table(
                ["Method", "Cells", "Published", "Time to seat [s]", "Peak force [N]"],
                (
                    [
                        f"`{method}`",
                        grid["cells_passed"],
                        sum(map(len, PUBLISHED[method].values())) if method in PUBLISHED else "",
                        _spread(grid["seated_s"], 1),
                        _spread(grid["peak_force_n"], 0),
                    ]
                    for method, grid in grids.items()
                ),
            ),
            "Times and forces are median / 95th percentile / largest. "
            + " ".join(_tuning(method, grids[method]["compliance"]) for method in _DMPS),
            _table(
                [
                    *("`default`", "Runs", "Seated", "False successes", "False failures"),
                    *(f"Under {GENTLE_N:g} N", "Peak force [N]", "Time to result [s]"),
                ],
                (_set_row(name, found) for name, found in sets.items()),
            ),
            _table(
                [
                    *("Taught", "Desired rotation", "In the paper", "Rotation inliers"),
                    *("Push off the peg's axis", "Compliant axes: translation, rotation"),
                ],
                map(_learned_row, figures["learned"]),
            ),
        ]
    )


def _grid_rows(method: str, figures: Figures) -> Iterable[list[object]]:
    rows = figures["grids"][method]["repeats_passed"]
    for taught, row in zip(figures["taught_deg"], rows, strict=True):
        passed = published_for(method)[taught]
        cells = zip(figures["tried_deg"], row, strict=True)
        yield [
            f"`{method}`",
            f"{taught}°",
            *(f"{count} ({'✓' if tried in passed else '✗'})" for tried, count in cells),
        ]


def _tuning(method: str, tuned: Figures) -> str:
    return (
        f"`{method}` ran with {tuned['across_n_per_m']:g} N/m across the peg, "
        f"{tuned['along_n_per_m']:g} N/m along it and {tuned['turn_nm_per_rad']:g} Nm/rad, "
        f"pressing {tuned['press_m'] * 1e3:g} mm past the end of its path."
    )


def _set_row(name: str, found: Figures) -> list[object]:
    counts = ("runs", "seated", "false_successes", "false_failures", "gentle")
    spreads = _spread(found["peak_force_n"], 0), _spread(found["ended_s"], 1)
    return [name, *(found[count] for count in counts), *spreads]


def _learned_row(found: Figures) -> list[object]:
    return [
        f"{found['taught_deg']}°",
        "yes" if found["desired_rotation"] else "no",
        "yes" if found["taught_deg"] >= _PUBLISHED_ROTATION_FROM_DEG else "no",
        f"{found['rotation_inlier_ratio']:.2f}",
        f"{found['push_off_axis_deg']:.1f}°",
        f"{found['compliant_translation_axes']}, {found['compliant_rotation_axes']}",
    ]


def _spread(found: Figures, digits: int) -> str:
    if found["median"] is None:
        return ""
    return " / ".join(f"{value:.{digits}f}" for value in found.values())


def _table(heads: list[str], rows: Iterable[list[object]]) -> str:
    lines: list[Iterable[object]] = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
