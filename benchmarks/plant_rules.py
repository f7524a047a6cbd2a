"""`auto` with the rules of plants: against PyJobShop, and how soon it settles on large ones."""

from statistics import fmean
from typing import Any

import numpy as np

import flowfront as ff
from benchmarks import pyjobshop_peer
from benchmarks.common import Settings
from benchmarks.routes import SECONDS, THREADS, against_best_known
from flowfront.scenarios.table import Table

# Best known makespans: without waits from PyJobShop/Experiments, of blocking flow shops from
# fontanf/shopschedulingsolver, and of job shops from ScheduleOpt/optalcp-benchmarks.
_BEST_KNOWN = {
    "no-wait flow shop": {"tai20_10_0": 2044, "tai50_10_0": 4274, "tai50_20_0": 6129},
    "blocking flow shop": {"tai20_10_0": 1698, "tai50_10_0": 3605, "tai50_20_0": 4479},
    "blocking job shop": {"la01": 793, "la16": 1060},
    "job shop, crew of 5": {"ft10": 1057, "la21": 1599},
}
_PLANTS = (
    "families,shifts,crews,batches,buffers,max-waits",
    "families,shifts,crews,no-pause,transfers,travel",
    "job-shop,families,crews,batches,buffers,travel",
    "blocking,max-waits,travel,crews",
)


def _ruled(shop: ff.Instance, kind: str) -> ff.Instance:
    if kind.startswith("no-wait"):
        return shop.replace(max_waits=[0] * shop.num_stages)
    if kind.startswith("blocking"):
        return shop.replace(buffers=[0] * shop.num_stages)
    return shop.replace(crews=[{"name": "Operators", "size": 5, "for": "processing"}])


def public_rules(settings: Settings) -> Table:
    assert settings.data is not None
    cases = []
    for kind, values in _BEST_KNOWN.items():
        for name, best in values.items():
            if "flow" in kind:
                shop = ff.read(settings.data / "taillard" / f"{name}.fsp")
            else:
                shop = ff.read(settings.data / "job-shop" / f"{name}.txt", format="job-shop")
            cases.append((kind, _ruled(shop, kind), float(best)))
    return against_best_known(cases)


def drawn_blocking(settings: Settings) -> Table:
    """Lawrence's recipe, at sizes whose best blocking makespans are not at hand."""
    rng, rows = np.random.RandomState(settings.seed), []
    for jobs, stages in ((15, 5), (20, 5), (15, 10), (20, 10)):
        routes = [
            [{"stage": str(s + 1), "time": rng.randint(5, 100)} for s in rng.permutation(stages)]
            for _ in range(jobs)
        ]
        shop = ff.Instance([1] * stages, routes=routes, buffers=[0] * stages)
        ours = ff.solve(shop, 1, time_limit=SECONDS, threads=THREADS).points[0].makespan
        theirs = pyjobshop_peer.least_makespan(shop, SECONDS, THREADS)
        rows.append([f"{jobs}×{stages}", round(ours), round(theirs), 100 * (theirs / ours - 1)])
    header = ["jobs×machines", "auto", "PyJobShop", "its excess %"]
    return Table(f"Blocking job shops after {SECONDS} s on {THREADS} threads", header, rows)


def plants(settings: Settings) -> Table:
    rows: list[list[Any]] = []
    for k, features in enumerate(_PLANTS):
        shop = ff.generate(200, 5, seed=settings.seed + k, features=features)
        for alpha in (1, 0):
            results = [ff.solve(shop, alpha, time_limit=s, threads=THREADS) for s in (10, 60)]
            short, long = (result.points[0].score[1 - alpha] for result in results)
            is_valid = all(ff.check(shop, result).valid for result in results)
            name = ("tardiness", "makespan")[alpha]
            row = [features, name, round(short), round(long), 100 * (short / long - 1)]
            rows.append([*row, "yes" if is_valid else "no"])
    rows.append(["mean", "", "", "", fmean(row[4] for row in rows), ""])
    header = ["features", "objective", "10 s", "60 s", "excess %", "valid"]
    return Table(f"Plants of 200 jobs and five stages, on {THREADS} threads", header, rows)
