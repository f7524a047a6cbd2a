"""Proofs and gaps on shops drawn as the paper draws them, with 1 to 5 machines at each stage."""

from statistics import mean, median

import flowfront as ff
from benchmarks.common import Settings
from flowfront.scenarios.table import Table

_SPREADS = (0.15, 3.0)
_THREADS = 2
_PROOFS = {(6, 4): 10, (6, 8): 10, (10, 4): 60, (10, 8): 60, (15, 2): 60, (20, 2): 60}  # seconds
_LARGE = [(jobs, stages) for jobs in (20, 40, 80, 100) for stages in (2, 4, 8)]
_GAP_SECONDS = 20


def drawn(
    settings: Settings, jobs: int, stages: int, spreads: tuple[float, ...]
) -> list[ff.Instance]:
    first = settings.seed + 1000 * jobs + 100 * stages
    return [
        ff.generate(jobs, stages, seed=first + k, due_spread=spreads[k % len(spreads)])
        for k in range(settings.shops)
    ]


def proofs(settings: Settings) -> Table:
    rows = []
    for (jobs, stages), seconds in _PROOFS.items():
        if settings.wants(jobs, stages):
            shops = drawn(settings, jobs, stages, _SPREADS)
            results = [ff.front(shop, time_limit=seconds, threads=_THREADS) for shop in shops]
            times = [result.seconds for result in results if result.status == "optimal"]
            missed = [
                "".join(map(str, shop.machines)) + "tl"[k % 2]
                for k, (shop, result) in enumerate(zip(shops, results, strict=True))
                if result.status != "optimal"
            ]
            middle, most = (median(times), max(times)) if times else (None, None)
            rows.append(
                [
                    f"{jobs}×{stages}",
                    seconds,
                    f"{len(times)} of {len(shops)}",
                    middle,
                    most,
                    " ".join(missed),
                ]
            )
    header = ["jobs×stages", "limit s", "proven", "median s", "slowest s", "machines of the rest"]
    return Table("Whole fronts by auto; t is tight and l is loose", header, rows)


def gaps(settings: Settings) -> Table:
    rows = []
    for jobs, stages in (size for size in _LARGE if settings.wants(*size)):
        shops = drawn(settings, jobs, stages, _SPREADS[:1])
        by_weight = [
            [
                ff.solve(shop, alpha, time_limit=_GAP_SECONDS, threads=_THREADS).gap or 0.0
                for shop in shops
            ]
            for alpha in (1.0, 0.5)
        ]
        rows.append([100 * mean(own) for own in by_weight] + [jobs, stages])
    table = [[f"{n:g}×{g:g}", first, second] for first, second, n, g in rows]
    table.append(["mean", mean(row[0] for row in rows), mean(row[1] for row in rows)])
    return Table(
        f"Gap % after {_GAP_SECONDS} s", ["jobs×stages", "makespan", "α = 0.5"], table, digits=1
    )
