"""The heuristic of this checkout against that of another installed flowfront."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import flowfront as ff
from benchmarks.common import LARGE_SIZES, Settings
from benchmarks.drawn import drawn
from benchmarks.families import FAMILIES, draw
from flowfront.scenarios.table import Table
from flowfront.shop import metrics
from flowfront.shop.pareto import Corner, nondominated, weighted

_SECONDS, _LONG_SECONDS, _LONG_THREADS = 10, 60, 2
# It uses only the public names, so that any release can run it.
_WORKER = """
import json, sys, flowfront as ff
shop, (alpha, seconds, threads) = ff.read(sys.argv[1]), json.loads(sys.argv[2])
options = {"method": "iterated-greedy", "time_limit": seconds, "threads": threads}
result = ff.front(shop, **options) if alpha is None else ff.solve(shop, alpha, **options)
print(json.dumps([(p.makespan, p.tardiness) for p in result.points]))
"""


def _run(python: str, shop: ff.Instance, *options: float | None) -> list[Corner]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "shop.json")
        ff.write(shop, path)
        command = [python, "-P", "-c", _WORKER, str(path), json.dumps(options)]
        printed = subprocess.run(command, check=True, capture_output=True).stdout
    return [Corner(*point) for point in json.loads(printed)]


def _side_by_side(settings: Settings, shop: ff.Instance, alpha: float | None) -> list[list[Corner]]:
    """The other's points and ours."""
    assert settings.other is not None
    with ThreadPoolExecutor(settings.workers) as pool:
        pythons = (str(settings.other.absolute()), sys.executable)
        return list(pool.map(lambda python: _run(python, shop, alpha, _SECONDS, 1), pythons))


def fronts(settings: Settings) -> Table:
    assert settings.other is not None
    rows: list[list[Any]] = []
    for jobs, stages in (size for size in LARGE_SIZES if settings.wants(*size)):
        ratios = []
        for shop in drawn(settings, jobs, stages, (3.0,)):
            long = _run(str(settings.other.absolute()), shop, None, _LONG_SECONDS, _LONG_THREADS)
            runs = [long, *_side_by_side(settings, shop, None)]
            best = nondominated(point for run in runs for point in run)
            ratios.append([100 * metrics.hypervolume_ratio(run, best) for run in runs])
        rows.append([f"{jobs}×{stages}", *map(fmean, zip(*ratios, strict=True))])
    rows.append(["mean", *map(fmean, list(zip(*rows, strict=True))[1:])])
    long_run = f"other, {_LONG_SECONDS} s on {_LONG_THREADS} threads"
    header = ["jobs×stages", long_run, f"other, {_SECONDS} s", f"this, {_SECONDS} s"]
    return Table("Percent of the hypervolume of the three runs together", header, rows, digits=1)


def families(settings: Settings) -> Table:
    rows = []
    for name, family in FAMILIES.items():
        shops = [draw(name, settings.seed + k) for k in range(settings.shops)]
        changes = []
        for shop in (shop for shop in shops if not shop.additions):  # which every release takes
            runs = _side_by_side(settings, shop, family.alpha)
            other, this = (weighted(run[0], family.alpha) for run in runs)
            changes.append(100 * (this - other) / (max(this, other) or 1))
        if changes:
            rows.append([name, len(changes), fmean(changes), min(changes), max(changes)])
    title = f"This less the other, in percent of the larger, after {_SECONDS} s"
    return Table(title, ["family", "shops", "mean %", "best %", "worst %"], rows)
