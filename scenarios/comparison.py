"""Weighted sums against Pareto fronts on one shop, as in the paper's Figure 8."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from flowfront.methods.options import EXACT_METHODS, FRONT_METHODS, Options
from flowfront.methods.registry import METHODS, check_served
from flowfront.methods.run import AUTO_SECONDS, default_seconds
from flowfront.methods.series import Series
from flowfront.scenarios.findings import Findings
from flowfront.scenarios.table import Table
from flowfront.shop import metrics
from flowfront.shop.errors import InputError, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import covers, nondominated, weight_intervals
from flowfront.shop.result import Point, Result, Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DEFAULT_METHODS = ("nswfa", "iterated-greedy")
_GENERAL = "local-search"  # stands in where those, or the WFA, do not serve the shop


@dataclass(repr=False)
class Comparison(Findings):
    """`front` holds the best points of all the runs, and is the Pareto front if `proven`."""

    shop: str = ""
    front: tuple[Point, ...] = ()
    proven: bool = False

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        from flowfront.reports.plots.figures import axes_or_new, literal
        from flowfront.reports.plots.front import FRONT_SIZE, draw_reach, draw_series, finish_axes

        ax = axes_or_new(ax, FRONT_SIZE)
        draw_reach(ax, self.front)
        series = {name: result.points for name, result in list(self.results.items())[1:]}
        draw_series(ax, series, *((10, 4) if len(self.front) <= 25 else (6, 2)))
        ax.set_title(f"{literal(self.shop)}: {'proven' if self.proven else 'best known'} front")
        finish_axes(ax)
        return ax


def compare(
    instance: Instance, methods: Iterable[str] | None, options: Options,
    evaluations: int | None = None, use_all_time: bool = False,
) -> Comparison:  # fmt: skip
    """`options` name the exact method, the weights, and the time limit for all the runs together.

    A heuristic stops at its usual time if that is shorter than its share, unless `use_all_time`.
    """
    heuristics = [name for name in FRONT_METHODS if name not in EXACT_METHODS]
    if options.method not in EXACT_METHODS:
        raise InputError(f"method: the exact method is one of {', '.join(EXACT_METHODS)}")
    if methods is None:
        methods = [name for name in DEFAULT_METHODS if METHODS[name].serves(instance)] or [_GENERAL]
    sweeper = "wfa" if METHODS["wfa"].serves(instance) else _GENERAL
    inexact = replace(options, method=sweeper, evaluations=evaluations)
    plan = {
        "exact front": (replace(options, alphas=()), 3),
        "exact sweep": (options, 2),
        f"{sweeper} sweep": (inexact, 2),
    }
    for name in [methods] if isinstance(methods, str) else methods:
        if name not in heuristics:
            raise unknown("metaheuristic", name, heuristics)
        plan[name] = (replace(inexact, method=name, alphas=()), 1)
    for settings, _ in plan.values():
        check_served(settings.method, instance, settings.goal)
    series = Series(options.time_limit or AUTO_SECONDS, sum(share for _, share in plan.values()))
    results: dict[str, Result] = {}
    for name, (settings, share) in plan.items():
        most = (
            None
            if use_all_time or settings.method in EXACT_METHODS
            else default_seconds(instance, settings)
        )
        result = series.run(name, instance, settings, share, most)
        results[
            name if result.status is Status.OPTIMAL else name.replace("exact", "best known")
        ] = result
        if result.interrupted or result.status is Status.INFEASIBLE:
            break
    front = nondominated(point for result in results.values() for point in result.points)
    if not front:
        notes = dict.fromkeys(note for result in results.values() for note in result.notes)
        raise InputError(" ".join(("No schedule was found for this shop.", *notes)))
    comparison = Comparison(
        "compare", results=results, interrupted=series.budget.interrupted, shop=instance.name,
        front=tuple(front), proven="exact front" in results,
    )  # fmt: skip
    comparison.tables = {"compare": _summary(comparison), "compare-points": _points(comparison)}
    comparison.figures = {"compare": lambda: side_by_side([comparison])}
    return comparison


def side_by_side(comparisons: list[Comparison]) -> "Figure":
    from flowfront.reports.plots.figures import new_figure

    figure = new_figure(7.5 * len(comparisons), 5.5)
    for place, comparison in enumerate(comparisons, 1):
        comparison.plot(figure.add_subplot(1, len(comparisons), place))
    return figure


def _has(result: Result, point: Point) -> bool:
    return any(covers(own, point) for own in result.points)


def _summary(comparison: Comparison) -> Table:
    front, rows = comparison.front, []
    for name, result in comparison.results.items():
        found = sum(_has(result, point) for point in front)
        rows.append(
            [
                name,
                str(result.status),
                len(nondominated(result.points)),
                found,
                len(front) - found,
                metrics.hypervolume_ratio(result, front),
                metrics.coverage(result, front),
                result.seconds,
            ]
        )
    kind = "proven Pareto front" if comparison.proven else "best known front (not proven)"
    return Table(
        f"{comparison.shop}: each method against the {kind} of {len(front)} points",
        ["method", "status", "points", "found", "missed", "hypervolume", "coverage", "seconds"],
        rows,
        [
            "Hypervolume is a share of the front's, with objectives scaled to its range and "
            "reference point 1.2."
        ],
        digits=3,
    )


def _points(comparison: Comparison) -> Table:
    results, front = comparison.results, comparison.front
    rows = [
        [
            point.makespan, point.tardiness, "yes" if span else "no", *(span or (None, None)),
            *("found" if _has(result, point) else "missed" for result in results.values()),
        ]
        for point, span in zip(front, weight_intervals(front), strict=True)
    ]  # fmt: skip
    return Table(
        f"The {'Pareto' if comparison.proven else 'best known'} points, and the weights that "
        "reach them",
        ["makespan", "tardiness", "reachable", "alpha from", "alpha to", *results],
        rows,
        digits=3,
    )
