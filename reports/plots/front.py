"""Points in the plane of the two objectives."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from flowfront.reports.measures import shown_objectives
from flowfront.reports.plots.figures import BLUE, GREY, SERIES, VERMILION, axes_or_new, literal
from flowfront.reports.plots.fonts import use_fonts, warn_of
from flowfront.reports.verdict import GIVEN
from flowfront.shop.leeway import staircase
from flowfront.shop.objectives import STANDARD, axis_labels
from flowfront.shop.pareto import Scored, nondominated, weight_intervals
from flowfront.shop.result import Result, Status

FRONT_SIZE = (7.0, 4.8)
_MOST_NUMBERED = 25
_CROWDED = 0.025  # of both axes; nearer numbers would overlap
_MARKERS = "osD^vp"


def plot_front(result: Result, ax: Axes | None = None, *, highlight: int | None = None) -> Axes:
    """Draw a result's points. `highlight` is the number of one to ring, counted from 1."""
    ax = axes_or_new(ax, FRONT_SIZE)
    draw_front(ax, result, highlight)
    warn_of(use_fonts(ax))
    return ax


def draw_front(ax: Axes, result: Result, highlight: int | None) -> None:
    if is_given := result.command == GIVEN:
        ax.plot(*result.points[0].score, "o", color=BLUE)
    else:
        draw_reach(ax, nondominated(point.score for point in result.points))
    if line := staircase([point.score for point in result.points], result.lower_bound):
        ax.plot(*zip(*line, strict=True), color="black", lw=1, label="no schedule lies below")
    numbers: dict[tuple[float, float], list[int]] = {}
    for number, point in enumerate(result.points, 1):
        numbers.setdefault(point.score, []).append(number)
    spans = np.ptp([*numbers, *line], axis=0) if numbers else np.zeros(2)
    named = [spot for spot, group in numbers.items() if highlight in group]
    for spot in numbers if len(numbers) <= _MOST_NUMBERED else ():
        if not any((abs(np.subtract(spot, other)) <= _CROWDED * spans).all() for other in named):
            named.append(spot)
    for spot, group in numbers.items():
        if spot in named:
            text = str(group[0]) if len(group) == 1 else f"{group[0]}–{group[-1]}"
            ax.annotate(text, spot, xytext=(7, 6), textcoords="offset points", fontsize=8)
        if highlight in group:
            ax.plot(*spot, "o", ms=14, mfc="none", mec="black", mew=1.2)
    proven = result.status is Status.OPTIMAL
    kind = {"front": "Pareto front", "sweep": "weighted-sum optima"}.get(result.command, "optimum")
    name = literal(str(result.instance.get("name", "")))
    claim = "the plan as given" if is_given else f"proven {kind}" if proven else "best known points"
    ax.set_title(f"{name}: " * bool(name) + claim)
    finish_axes(ax, result.objectives)
    for axis, (_, kind) in zip((ax.xaxis, ax.yaxis), shown_objectives(result), strict=True):
        if kind == "count":
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def draw_reach(ax: Axes, front: Sequence[Scored]) -> None:
    """A front with its convex hull, telling the points that a weighted sum can reach."""
    reach = weight_intervals(front)
    on = [(p.makespan, p.tardiness) for p, span in zip(front, reach, strict=True) if span]
    off = [(p.makespan, p.tardiness) for p, span in zip(front, reach, strict=True) if not span]
    size = 6 if len(front) <= 40 else 4
    if len(on) > 1:
        ax.plot(*zip(*on, strict=True), "--", color=GREY, lw=1, label="convex hull", zorder=1)
    if on:
        ax.plot(*zip(*on, strict=True), "o", color=BLUE, ms=size, label="a weight reaches it")
    if off:
        ax.plot(
            *zip(*off, strict=True), "X", color=VERMILION, ms=size + 1, label="no weight reaches it"
        )


def draw_series(
    ax: Axes, series: Mapping[str, Sequence[Scored]], smallest: float = 5, growth: float = 2.5
) -> None:
    """Hollow markers that grow from one series to the next, so coinciding points all show."""
    for i, (label, points) in enumerate(series.items()):
        ax.plot(
            [p.makespan for p in points],
            [p.tardiness for p in points],
            _MARKERS[i % len(_MARKERS)],
            ms=smallest + growth * i,
            mfc="none",
            mec=SERIES[(i + 1) % len(SERIES)],
            mew=1.2,
            label=label,
        )


def finish_axes(ax: Axes, objectives: tuple[str, ...] = STANDARD) -> None:
    across, up = map(literal, axis_labels(objectives))
    ax.set(xlabel=across, ylabel=up)
    ax.margins(0.09)
    ax.ticklabel_format(useOffset=False)
    if ax.dataLim.ymin == ax.dataLim.ymax == 0:  # no job is ever late
        ax.set(ylim=(-0.1, 1), yticks=[0, 1])
    ax.grid(alpha=0.25)
    if ax.get_legend_handles_labels()[0]:
        for line in ax.legend(fontsize=8).get_lines():
            line.set_markersize(6)
