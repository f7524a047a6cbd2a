"""Proofs and gaps on shops drawn as the paper draws them."""

from statistics import mean, median

import flowfront as ff
from benchmarks.common import LARGE_SIZES, Settings
from benchmarks.exact import by_cp_sat
from flowfront.scenarios.table import Table
from flowfront.treesearch.reach import proof_share

_SPREADS = (0.15, 3.0)
_THREADS = 2
_PROOFS = {(6, 4): 10, (6, 8): 10, (10, 4): 60, (10, 8): 60, (15, 2): 60, (20, 2): 60}  # seconds
_PEER_JOBS = 10  # beyond which CP-SAT's gaps are over a half; see the ladder
_GAP_SECONDS = 20
_MILP_SECONDS = 30


def drawn(
    settings: Settings, jobs: int, stages: int, spreads: tuple[float, ...]
) -> list[ff.Instance]:
    first = settings.seed + 1000 * jobs + 100 * stages
    return [
        ff.generate(jobs, stages, seed=first + k, due_spread=spreads[k % len(spreads)])
        for k in range(settings.shops)
    ]


def _share(results: list[ff.Result]) -> list[str | float | None]:
    """How many were proven, and their median and longest time."""
    times = [result.seconds for result in results if result.status == "optimal"]
    middle, most = (median(times), max(times)) if times else (None, None)
    return [f"{len(times)} of {len(results)}", middle, most]


def _against_cp_sat(shop: ff.Instance, seconds: float) -> str:
    """Who proves the optimum at α = 0.5, which is less than a whole front."""
    if shop.num_jobs > _PEER_JOBS or by_cp_sat(shop, 0.5, seconds)[1] > 1e-9:
        return ""
    ours = ff.solve(shop, 0.5, time_limit=seconds, threads=_THREADS)
    return " (both)" if ours.status == "optimal" else " (only CP-SAT)"


def proofs(settings: Settings) -> Table:
    rows = []
    for (jobs, stages), seconds in _PROOFS.items():
        if settings.wants(jobs, stages):
            shops = drawn(settings, jobs, stages, _SPREADS)
            # Where `auto` would attempt no proof, a second tells as much as a minute.
            limits = [seconds if proof_share(shop, seconds) else 1 for shop in shops]
            results = [
                ff.front(shop, time_limit=limit, threads=_THREADS)
                for shop, limit in zip(shops, limits, strict=True)
            ]
            missed = [
                "".join(map(str, shop.machines)) + "tl"[k % 2] + _against_cp_sat(shop, seconds)
                for k, (shop, result) in enumerate(zip(shops, results, strict=True))
                if result.status != "optimal"
            ]
            rows.append([f"{jobs}×{stages}", seconds, *_share(results), " ".join(missed)])
    header = ["jobs×stages", "limit s", "proven", "median s", "slowest s", "machines of the rest"]
    note = f"Up to {_PEER_JOBS} jobs, brackets mark any of the rest that CP-SAT proves at α = 0.5."
    return Table("Whole fronts by auto; t is tight and l is loose", header, rows, [note])


def gaps(settings: Settings) -> Table:
    rows: dict[str, list[float]] = {}
    for jobs, stages in (size for size in LARGE_SIZES if settings.wants(*size)):
        sweeps = [
            ff.sweep(shop, (1.0, 0.5), time_limit=_GAP_SECONDS, threads=_THREADS).points
            for shop in drawn(settings, jobs, stages, _SPREADS[:1])
        ]
        rows[f"{jobs}×{stages}"] = [
            summary([100 * (p.gap or 0.0) for own in sweeps for p in own if p.alpha == alpha])
            for alpha in (1.0, 0.5)
            for summary in (mean, max)
        ]
    first, worst_first, second, worst_second = zip(*rows.values(), strict=True)
    rows["all"] = [mean(first), max(worst_first), mean(second), max(worst_second)]
    return Table(
        f"Gap % after a sweep of {_GAP_SECONDS} s over both weights",
        ["jobs×stages", "makespan, mean", "worst", "α = 0.5, mean", "worst"],
        [[size, *cells] for size, cells in rows.items()],
        digits=1,
    )


def _milp_front(shop: ff.Instance, no_probing: bool) -> ff.Result:
    return ff.front(shop, method="milp", time_limit=_MILP_SECONDS, no_probing=no_probing)


def eight_jobs(settings: Settings) -> Table:
    rows, shops = [], drawn(settings, 8, 2, _SPREADS)
    for name, no_probing in (("by default", False), ("`--no-probing`", True)):
        results = settings.each(_milp_front, [(shop, no_probing) for shop in shops])
        rows.append([name, *_share(results), sum(r.statistics["solves"] > 0 for r in results)])
    return Table(
        f"Tight MILP on HiGHS, whole fronts of 8×2 in {_MILP_SECONDS} s",
        ["run", "proven", "median s", "slowest s", "shops that needed HiGHS"],
        rows,
    )
