"""How tight the paper's due dates were, and where its ranking of algorithms holds."""

from collections.abc import Sequence
from itertools import product
from statistics import fmean, median
from typing import Any

import flowfront as ff
from benchmarks.common import Settings
from flowfront.scenarios.paper.algorithm_study import stand_ins
from flowfront.scenarios.paper.published import TABLE_7
from flowfront.scenarios.problems import TIGHT_SPREAD
from flowfront.scenarios.table import Table
from flowfront.shop import metrics
from flowfront.shop.pareto import Corner, nondominated

_SHOPS_A_SIZE = 7
_RUNS = 5
_FAMILIES: dict[str, list[dict[str, Any]]] = {
    "genetic": [{"method": "nsga2"}, {"method": "nrga"}],
    "water": [{"method": "nswfa"}, {"method": "nrwfa"}],
    "literal water": [
        {"method": method, "parameters": {"literal_reassignment": True}}
        for method in ("nswfa", "nrwfa")
    ],
}


def _ras(size: tuple[int, int], spread: float, seed: int) -> float | None:
    shop = ff.generate(*size, seed=seed, due_spread=spread, learning_rate=0.8)
    return metrics.ras(ff.front(shop, method="nsga2", evaluations=3000))


def due_dates(settings: Settings) -> Table:
    rows = []
    for number, (size, printed) in enumerate(TABLE_7.items()):
        seeds = [settings.seed + number * _SHOPS_A_SIZE + i for i in range(_SHOPS_A_SIZE)]
        row: list[Any] = ["{}×{}".format(*size), float(printed[-1][0])]
        for spread in (TIGHT_SPREAD, 3.0):
            values = settings.each(_ras, [(size, spread, seed) for seed in seeds])
            defined = [value for value in values if value is not None]
            row += [median(defined) if defined else None, len(values) - len(defined)]
        rows.append(row)
    header = ["jobs×stages", "paper", "spread 0.15", "undefined", "spread 3", "undefined"]
    return Table(f"Median RAS of NSGA-II over {_SHOPS_A_SIZE} shops a size", header, rows)


def _merged(shop: ff.Instance, options: dict[str, Any], seed: int) -> list[Corner]:
    results = [ff.front(shop, seed=seed + run, **options) for run in range(_RUNS)]
    return nondominated(Corner(p.makespan, p.tardiness) for r in results for p in r.points)


def _ranking(
    settings: Settings, classes: Sequence[tuple[int, ...]], evaluations: int | None
) -> list[list[Any]]:
    """A row for each class of job counts: mean coverage both ways, over the four pairs."""
    rows = []
    for jobs in classes:
        shops = [shop for shop in stand_ins(TIGHT_SPREAD) if shop.num_jobs in jobs]
        cases = [
            (shop, options | {"evaluations": evaluations}, settings.seed)
            for family in _FAMILIES.values()
            for shop in shops
            for options in family
        ]
        fronts = iter(settings.each(_merged, cases))
        genetic, *readings = (
            [[next(fronts) for _ in family] for _ in shops] for family in _FAMILIES.values()
        )
        row: list[Any] = [", ".join(map(str, jobs)), len(shops)]
        for water in readings:
            covered, covering = (
                [fmean(metrics.coverage(*pair) for pair in product(*both)) for both in by_shop]
                for by_shop in (zip(genetic, water, strict=True), zip(water, genetic, strict=True))
            )
            leads = sum(w > g for g, w in zip(covered, covering, strict=True))
            row += [fmean(covered), fmean(covering), leads]
        rows.append(row)
    return rows


_HEADER = [
    "jobs",
    "shops",
    *(
        heading + reading
        for reading in ("", ", literal")
        for heading in ("GA covers WFA", "WFA covers GA", "WFA leads")
    ),
]


def ranking_by_time(settings: Settings) -> Table:
    rows = _ranking(settings, [(6,), (10,), (20,)], None)
    return Table("Genetic against water-flow algorithms, at the full time rule", _HEADER, rows)


def ranking_by_evaluations(settings: Settings) -> Table:
    rows = [
        [evaluations, *row]
        for evaluations in (2_000, 20_000, 200_000)
        for row in _ranking(settings, [(6, 10), (20, 40), (80, 100)], evaluations)
    ]
    title = "Genetic against water-flow algorithms, at equal evaluations"
    return Table(title, ["evaluations", *_HEADER], rows)
