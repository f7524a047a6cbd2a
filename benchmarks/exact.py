"""Benchmarks of the exact methods."""

import math
from statistics import fmean, median
from typing import Any

import numpy as np

import flowfront as ff
from benchmarks.common import Settings, reference_fronts
from flowfront.scenarios.paper.model_tables import problem
from flowfront.scenarios.paper.published import TABLE_5
from flowfront.scenarios.table import Table

_LADDER_SECONDS = 15
_DUE_DATES = {"loose": (3.0, 0.7), "medium": (1.0, 0.8), "tight": (0.15, 0.9)}  # spread, learning

Timing = tuple[float, float]  # seconds, and the gap, which is 0 for a proof


def _ours(shop: ff.Instance, alpha: float, options: dict[str, Any]) -> Timing:
    result = ff.solve(shop, alpha, **options)
    return result.seconds, math.inf if result.gap is None else result.gap


def _median_of_five(shop: ff.Instance, alpha: float, options: dict[str, Any]) -> Timing:
    """For runs of milliseconds, which one garbage collection would multiply."""
    return sorted(_ours(shop, alpha, options) for _ in range(5))[2]


def by_cp_sat(shop: ff.Instance, alpha: float, seconds: float) -> Timing:
    return _ours(shop, alpha, {"method": "cp-sat", "threads": 2, "time_limit": seconds})


def _shown(timing: Timing) -> str:
    if timing[1] == math.inf:
        return "no schedule"
    return f"{timing[0]:.3g} s" if timing[1] < 1e-9 else f"gap {timing[1]:.0%}"


def table5(_: Settings) -> Table:
    cases = [(problem(row.problem, row.rate), row.alpha) for row in TABLE_5 if row.problem <= 2]
    timings = {
        "tight MILP, HiGHS": [_ours(*case, {"method": "milp"}) for case in cases],
        "the same, `--no-probing`": [_ours(*case, {"no_probing": True}) for case in cases],
        "tight MILP, CBC": [_ours(*case, {"solver": "cbc"}) for case in cases],
        "tight MILP, HiGHS `--unaided`": [_ours(*case, {"unaided": True}) for case in cases],
        "tree search": [_median_of_five(*case, {"method": "tree-search"}) for case in cases],
        "cp-sat, 2 threads": [by_cp_sat(*case, 60) for case in cases],
    }
    rows = [
        [
            name,
            sum(gap < 1e-9 for _, gap in own),
            sum(s for s, _ in own),
            max(s for s, _ in own),
            min(
                peer[0] / mine[0]
                for mine, peer in zip(own, timings["cp-sat, 2 threads"], strict=True)
            ),
        ]
        for name, own in timings.items()
    ]
    header = ["method", "proven", "total s", "slowest row s", "least speed-up over CP-SAT"]
    return Table("The 12 rows of problems 1 and 2", header, rows)


def ten_jobs(settings: Settings) -> Table:
    cases = [(problem(row.problem, row.rate), row.alpha) for row in TABLE_5 if row.problem > 2]
    rows = []
    for name, no_probing in (("by default", False), ("`--no-probing`", True)):
        options = {"method": "milp", "time_limit": 60, "no_probing": no_probing}
        seconds, gaps = zip(*settings.each(_ours, [(*c, options) for c in cases]), strict=True)
        proven = sum(gap < 1e-9 for gap in gaps)
        rows.append([name, proven, sum(seconds), 100 * fmean(gaps), 100 * max(gaps)])
    return Table(
        "Tight MILP on HiGHS, the 12 rows of problems 3 and 4, 60 s each",
        ["run", "proven", "total s", "mean gap %", "worst gap %"],
        rows,
    )


def ladder(settings: Settings) -> Table:
    milps = [(f, s) for f in ("paper", "tight") for s in ("highs", "cbc")]
    options: list[dict[str, Any]] = [
        {"method": "milp", "formulation": f, "solver": s, "unaided": f == "paper"} for f, s in milps
    ]
    options.append({"method": "tree-search"})
    rows = []
    for jobs in (6, 8, 10, 12, 15):
        shop = _shop(jobs, (2, 2), "tight", settings.seed + jobs)
        timings = settings.each(
            _ours, [(shop, 0.5, o | {"time_limit": _LADDER_SECONDS}) for o in options]
        )
        rows.append([jobs, *map(_shown, [*timings, by_cp_sat(shop, 0.5, _LADDER_SECONDS)])])
    header = [
        "jobs",
        *(f"{f}, {s}" + " unaided" * (f == "paper") for f, s in milps),
        "tree search",
        "CP-SAT",
    ]
    return Table(
        f"Time to proof, or gap after {_LADDER_SECONDS} s: two stages of two machines, tight due "
        "dates, α = 0.5",
        header,
        rows,
    )


def reference(settings: Settings) -> Table:
    times = []
    for shop, exact in reference_fronts():
        result = ff.front(shop, method="tree-search")
        np.testing.assert_allclose(
            [(p.makespan, p.tardiness) for p in result.points], exact, atol=1e-5
        )
        times.append(result.seconds)
    machines = np.random.default_rng(settings.seed).integers(1, 4, (20, 2)).tolist()
    shops = [
        _shop(10, m, list(_DUE_DATES)[i % 3], settings.seed + i) for i, m in enumerate(machines)
    ]
    fresh = [ff.front(shop, method="tree-search").seconds for shop in shops]
    rows = [
        [name, sum(t), median(t), max(t)]
        for name, t in (
            ("the 10 reference shops", times),
            ("20 fresh 10×2 shops, 1 to 3 machines", fresh),
        )
    ]
    return Table(
        "Tree search, whole fronts, warm start included",
        ["shops", "total s", "median s", "slowest s"],
        rows,
    )


def _shop(jobs: int, machines: Any, due: str, seed: int) -> ff.Instance:
    spread, rate = _DUE_DATES[due]
    return ff.generate(jobs, machines=machines, seed=seed, due_spread=spread, learning_rate=rate)
