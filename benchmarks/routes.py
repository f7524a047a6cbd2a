"""`auto` on shops with routes and rules: public sets against PyJobShop, and large plants."""

import csv
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import flowfront as ff
from benchmarks import pyjobshop_peer
from benchmarks.common import Settings
from benchmarks.scaling import FLOWFRONT, measured_process
from flowfront import metrics
from flowfront.scenarios.table import Table
from flowfront.shop.objectives import measured

SECONDS, THREADS = 30, 2
_KINDS = ("job-shop", "flexible-job-shop", "open-shop")
_LEAST_JOB_SHOP = 15 * 15  # steps; smaller ones are listed apart
_PLANT = "job-shop,families,shifts"
_JOINERY = Path(__file__).parent.parent / "docs" / "examples" / "joinery.xlsx"


def public_routes(settings: Settings) -> Table:
    assert settings.data is not None
    with (settings.data / "best-known.csv").open() as file:
        known = [row for row in csv.DictReader(file) if row["file"].startswith(_KINDS)]
    cases = []
    for row in known:
        kind = row["file"].partition("/")[0]
        shop = ff.read(settings.data / row["file"], format=kind)
        kind += ", small" * (kind == "job-shop" and len(shop.steps) < _LEAST_JOB_SHOP)
        cases.append((kind, shop, float(row["best_known"])))
    return against_best_known(cases)


def against_best_known(cases: list[tuple[str, ff.Instance, float]]) -> Table:
    rows: list[list[Any]] = []
    excess = defaultdict(list)
    for kind, shop, best in cases:
        ours = ff.solve(shop, 1, time_limit=SECONDS, threads=THREADS)
        values = (ours.points[0].makespan, pyjobshop_peer.least_makespan(shop, SECONDS, THREADS))
        excess[kind].append([100 * (value / best - 1) for value in values])
        proof = f"{ours.seconds:.1f} s" if ours.status == "optimal" else f"gap {ours.gap:.1%}"
        size = f"{shop.num_jobs}×{sum(shop.machines)}"
        rows.append([kind, shop.name, size, round(best), *excess[kind][-1], proof])
    rows += [
        [kind, "mean", "", "", *map(fmean, zip(*own, strict=True)), ""]
        for kind, own in excess.items()
    ]
    header = ["kind", "shop", "jobs×machines", "best known", "auto %", "PyJobShop %", "our proof"]
    return Table(f"Excess makespan after {SECONDS} s on {THREADS} threads", header, rows)


def large_routes(settings: Settings) -> Table:
    rows: list[list[Any]] = []
    with TemporaryDirectory() as folder:
        path, out = Path(folder) / "shop.json", Path(folder) / "result.json"
        for jobs, limit in ((200, 1), (2000, 10)):
            shop = ff.generate(jobs, 8, seed=settings.seed, features=_PLANT)
            ff.write(shop, path)
            front = (*FLOWFRONT, "front", path, "--time-limit", limit, "--out", out)
            seconds, megabytes, _ = measured_process(*front)
            result = ff.read_result(out)
            found = [len(result.points), "yes" if ff.check(shop, result).valid else "no"]
            rows.append([jobs, limit, seconds, round(megabytes), *found])
    header = ["jobs", "limit s", "command s", "peak MB", "points", "valid"]
    return Table("Fronts of job shops with families and shifts", header, rows)


def other_objectives(_: Settings) -> Table:
    shop, names = ff.read(_JOINERY), ["setup_time", "late_jobs"]
    ours = [point.score for point in ff.front(shop, objectives=names, time_limit=10).points]
    usual = ff.front(shop, time_limit=10)
    schedules = [ff.choose(shop, usual, i + 1) for i in range(len(usual.points))]
    theirs = [(measured(names[0], own), measured(names[1], own)) for own in schedules]
    shares = (100 * metrics.coverage(*pair) for pair in ((ours, theirs), (theirs, ours)))
    header = ["points", "covers % of the default front's", "covered by them %"]
    return Table("The joinery: setup time against late jobs, 10 s", header, [[len(ours), *shares]])
