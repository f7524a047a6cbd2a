"""Benchmarks of the exact methods."""

import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import flowfront as ff
from benchmarks import cp_sat
from benchmarks.common import Settings, reference_fronts
from flowfront.scenarios.methods.run import warm_start_moves
from flowfront.scenarios.paper.model_tables import problem
from flowfront.scenarios.paper.published import TABLE_5
from flowfront.scenarios.table import Table

_LADDER_SECONDS = 15
_DUE_DATES = {"loose": (3.0, 0.7), "medium": (1.0, 0.8), "tight": (0.15, 0.9)}  # spread, learning
_REACH = [(6, (3, 2, 4, 1)), (6, (2,) * 8), (10, (2,) * 4), (14, (2, 2)), (15, (1, 1))]
_BEYOND = [(12, (2,) * 4), (16, (2, 2)), (18, (1, 1))]
_HIGHS_ALONE = """
import sys, highspy
highs = highspy.Highs()
for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
    highs.setOptionValue(option, value)
highs.readModel(sys.argv[1])
highs.run()
print(highs.getRunTime(), 0 if highs.getModelStatus().name == "kOptimal" else 1)
"""

Timing = tuple[float, float]  # seconds, and the gap, which is 0 for a proof


def _ours(shop: ff.Instance, alpha: float, options: dict[str, Any]) -> Timing:
    result = ff.solve(shop, alpha, **options)
    return result.seconds, result.gap or 0.0


def _median_of_five(shop: ff.Instance, alpha: float, options: dict[str, Any]) -> Timing:
    """For runs of milliseconds, which one garbage collection would multiply."""
    return sorted(_ours(shop, alpha, options) for _ in range(5))[2]


def _cp_sat(shop: ff.Instance, alpha: float, seconds: float) -> Timing:
    """From the warm start that the MILP gets, and charged for it like the MILP."""
    start = ff.solve(shop, alpha, method="iterated-greedy", evaluations=warm_start_moves(shop, 1))
    taken, gap = cp_sat.solve(shop, alpha, ff.choose(shop, start, 1), seconds)
    return start.seconds + taken, gap


def _unaided(shop: ff.Instance, alpha: float) -> Timing:
    """HiGHS on the exported file: its own settings, no warm start and no route screening."""
    with TemporaryDirectory() as folder:  # in a process of its own, as OR-Tools has a HiGHS too
        ff.export(shop, path := Path(folder) / "model.lp", alpha)
        printed = subprocess.check_output([sys.executable, "-c", _HIGHS_ALONE, path], text=True)
    seconds, gap = map(float, printed.split())
    return seconds, gap


def _shown(timing: Timing) -> str:
    return f"{timing[0]:.3g} s" if timing[1] < 1e-9 else f"gap {timing[1]:.0%}"


def table5(_: Settings) -> Table:
    cases = [(problem(row.problem, row.rate), row.alpha) for row in TABLE_5 if row.problem <= 2]
    timings = {
        "tight MILP, HiGHS": [_ours(*case, {"method": "milp"}) for case in cases],
        "tight MILP, CBC": [_ours(*case, {"solver": "cbc"}) for case in cases],
        "exported model, HiGHS unaided": [_unaided(*case) for case in cases],
        "tree search": [_median_of_five(*case, {"method": "tree-search"}) for case in cases],
        "CP-SAT, 2 workers": [_cp_sat(*case, 60) for case in cases],
    }
    rows = [
        [
            name,
            sum(gap < 1e-9 for _, gap in own),
            sum(s for s, _ in own),
            max(s for s, _ in own),
            min(
                peer[0] / mine[0]
                for mine, peer in zip(own, timings["CP-SAT, 2 workers"], strict=True)
            ),
        ]
        for name, own in timings.items()
    ]
    header = ["method", "proven", "total s", "slowest row s", "least speed-up over CP-SAT"]
    return Table("The 12 rows of problems 1 and 2", header, rows)


def gap(settings: Settings) -> Table:
    cases = [
        (m, rate, alpha) for m in (1, 2) for rate, alpha in ((1, 0.25), (0.9, 0.75), (0.7, 0.25))
    ]
    shops = [
        ff.generate(10, 2, m, seed=settings.seed + i, due_spread=0.15, learning_rate=rate)
        for i, (m, rate, _) in enumerate(cases)
    ]
    options = {"method": "milp", "time_limit": 60}
    timings = settings.each(
        _ours, [(shop, case[2], options) for shop, case in zip(shops, cases, strict=True)]
    )
    rows: list[list[Any]] = [
        [m, f"{rate:.0%}", alpha, 100 * g]
        for (m, rate, alpha), (_, g) in zip(cases, timings, strict=True)
    ]
    rows.append(["mean", None, None, fmean(row[-1] for row in rows)])
    return Table(
        "Tight MILP on HiGHS, 10×2 with tight due dates, 60 s",
        ["machines", "learning", "α", "gap %"],
        rows,
    )


def eight_jobs(settings: Settings) -> Table:
    options, cases = (
        {"method": "milp", "time_limit": 120},
        [(m, due) for m in (1, 2) for due in _DUE_DATES],
    )
    shops = [_shop(8, (m, m), due, settings.seed + i) for i, (m, due) in enumerate(cases)]
    timings = list(map(_shown, settings.each(_ours, [(shop, 0.5, options) for shop in shops])))
    return Table(
        "Tight MILP on HiGHS, 8×2, α = 0.5, 120 s",
        ["machines", *_DUE_DATES],
        [[1, *timings[:3]], [2, *timings[3:]]],
    )


def ladder(settings: Settings) -> Table:
    milps = [(f, s) for f in ("paper", "tight") for s in ("highs", "cbc")]
    options: list[dict[str, Any]] = [
        {"method": "milp", "formulation": f, "solver": s} for f, s in milps
    ]
    options.append({"method": "tree-search"})
    rows = []
    for jobs in (6, 8, 10, 12, 15):
        shop = _shop(jobs, (2, 2), "tight", settings.seed + jobs)
        timings = settings.each(
            _ours, [(shop, 0.5, o | {"time_limit": _LADDER_SECONDS}) for o in options]
        )
        rows.append([jobs, *map(_shown, [*timings, _cp_sat(shop, 0.5, _LADDER_SECONDS)])])
    header = ["jobs", *(f"{f}, {s}" for f, s in milps), "tree search", "CP-SAT"]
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


def reach(settings: Settings) -> Table:
    return _proof_times(settings, _REACH, 120)


def beyond(settings: Settings) -> Table:
    return _proof_times(settings, _BEYOND, 60)


def _proof_times(
    settings: Settings, sizes: Sequence[tuple[int, tuple[int, ...]]], seconds: int
) -> Table:
    shops = [
        _shop(jobs, machines, due, settings.seed + i)
        for jobs, machines in sizes
        for i, due in enumerate(_DUE_DATES)
    ]
    cells = settings.each(_front_time, [(shop, seconds) for shop in shops])
    rows = [
        [f"{jobs}×{len(m)}", ", ".join(map(str, m)), *cells[3 * i : 3 * i + 3]]
        for i, (jobs, m) in enumerate(sizes)
    ]
    return Table(
        "Tree search, time to prove the whole front", ["jobs×stages", "machines", *_DUE_DATES], rows
    )


def _front_time(shop: ff.Instance, seconds: int) -> str:
    began = time.monotonic()
    result = ff.front(shop, method="tree-search", time_limit=seconds)
    return (
        f"{time.monotonic() - began:.1f} s" if result.status == "optimal" else f"over {seconds} s"
    )


def _shop(jobs: int, machines: Any, due: str, seed: int) -> ff.Instance:
    spread, rate = _DUE_DATES[due]
    return ff.generate(jobs, machines=machines, seed=seed, due_spread=spread, learning_rate=rate)
