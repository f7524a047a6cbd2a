"""What learning does to a shop, and what it costs to plan without it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from flowfront.scenarios.findings import Findings
from flowfront.scenarios.methods.options import Options
from flowfront.scenarios.methods.run import AUTO_SECONDS, default_seconds
from flowfront.scenarios.methods.series import Series
from flowfront.scenarios.table import Table
from flowfront.search.budget import Budget, OutOfTime
from flowfront.search.goal import Goal
from flowfront.shop.checker import evaluate
from flowfront.shop.instance import Instance
from flowfront.shop.learning import parse_rate
from flowfront.shop.pareto import at_most, weighted
from flowfront.shop.result import Result, Status
from flowfront.shop.schedule import Schedule, time_orders

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_RATES = (1.0, 0.9, 0.8, 0.7)
DEFAULT_ALPHAS = (0.25, 0.75)
_TIE_SECONDS = 5.0


@dataclass(frozen=True)
class Effect:
    """One learning rate at one weight."""

    optimum: Schedule
    blind: Schedule
    """Of the schedules that are optimal without learning, the one that does best with it."""
    changed: bool
    proven: bool


def effects(
    shops: Sequence[Instance], results: Sequence[Result], alpha: float, budget: Budget
) -> list[Effect]:
    """The effect on each shop, where the first shop is the one without learning."""
    from flowfront.treesearch.reach import is_searchable
    from flowfront.treesearch.search import schedules_within

    goal = Goal((alpha,))
    # Every run's best is tried at every rate, so an unlucky run cannot pass for an effect.
    bests = [goal.best(result.points, alpha) for result in results]
    tried = [[evaluate(shop, point) for point in bests if point] for shop in shops]
    optima = [goal.best(schedules, alpha) or schedules[0] for schedules in tried]
    least = weighted(optima[0], alpha)
    blind = [time_orders(shop, optima[0].orders) for shop in shops]

    def consider(tie: Schedule) -> bool:
        """Try another optimum without learning; True once nothing more can be gained."""
        for i, shop in enumerate(shops):
            blind[i] = min(
                blind[i], time_orders(shop, tie.orders), key=lambda s: weighted(s, alpha)
            )
        return not any(map(differs, blind, optima))

    def differs(plan: Schedule, optimum: Schedule) -> bool:
        return not at_most(weighted(plan, alpha), weighted(optimum, alpha))

    settled = any(consider(tie) for tie in tried[0] if not differs(tie, optima[0]))
    proven = [result.status is Status.OPTIMAL for result in results]
    if not settled and proven[0] and is_searchable(shops[0]):
        with suppress(OutOfTime), budget.catching_interrupts():
            any(map(consider, schedules_within(shops[0], alpha, least, budget)))
            settled = True
    return [
        Effect(
            optimum if changed else plan,
            plan,
            changed,
            proven[0] and sure and (settled or not changed),
        )
        for plan, optimum, sure in zip(blind, optima, proven, strict=True)
        for changed in [differs(plan, optimum)]
    ]


def learning_study(instance: Instance, rates: Iterable[float | str], options: Options) -> Findings:
    """Fronts across learning rates, and the effect at each of the options' weights."""
    ordered = sorted({1.0, *(parse_rate("rates", rate) for rate in rates)}, reverse=True)
    shops = [instance.replace(learning_rate=rate) for rate in ordered]
    series = Series(options.time_limit or AUTO_SECONDS, len(shops) + 0.2 * len(options.alphas))
    results: dict[str, Result] = {}
    for rate in ordered:
        settings, label = replace(options, alphas=(), learning_rate=rate), f"{100 * rate:.6g}%"
        most = default_seconds(instance, settings) if options.method != "auto" else None
        results[label] = series.run(f"front at {label}", instance, settings, most=most)
        if series.budget.interrupted:
            break
    rows = []
    for alpha in options.alphas:
        budget = series.budget.part(series.seconds(0.2, _TIE_SECONDS))
        found = effects(shops[: len(results)], list(results.values()), alpha, budget)
        for (label, result), effect in zip(results.items(), found, strict=True):
            best, blind = weighted(effect.optimum, alpha), weighted(effect.blind, alpha)
            rows.append([
                alpha, label, len(result.points), effect.optimum.makespan, effect.optimum.tardiness,
                effect.optimum.setup_time, best, "yes" if effect.changed else "no", blind,
                blind - best, 100 * (blind - best) / best if best else None,
                "proven" if effect.proven else "best known",
            ])  # fmt: skip
    table = Table(
        f"{instance.name}: the effect of learning",
        [
            "alpha",
            "learning rate",
            "front points",
            "makespan",
            "tardiness",
            "setup time",
            "objective",
            "changed",
            "blind objective",
            "cost",
            "cost %",
            "status",
        ],
        rows,
        [
            "changed: no schedule that is optimal without learning is optimal at this rate.",
            "blind objective: the no-learning optimum, run at this rate; of several, the best.",
        ],
    )
    figures = {"learning": lambda: _figure(instance, results)}
    return Findings("learning", {"learning": table}, figures, results, series.budget.interrupted)


def _figure(instance: Instance, results: dict[str, Result]) -> "Figure":
    from flowfront.shop.plots.figures import literal, new_figure
    from flowfront.shop.plots.front import FRONT_SIZE, draw_series, finish_axes

    figure = new_figure(*FRONT_SIZE)
    ax = figure.add_subplot(title=f"{literal(instance.name)}: fronts by learning rate")
    unproven = {
        label: " (best known)" * (r.status is not Status.OPTIMAL) for label, r in results.items()
    }
    draw_series(ax, {label + unproven[label]: r.points for label, r in results.items()}, growth=1)
    finish_axes(ax)
    return figure
