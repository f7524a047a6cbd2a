"""This checkout against another installed flowfront, on shops that both can take.

A machine's speed drifts within seconds, so the two take turns at many short runs.
"""

import os
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack
from subprocess import PIPE
from tempfile import TemporaryDirectory
from time import monotonic

from benchmarks.common import Settings
from flowfront.scenarios.table import Table

_SHOPS, _COLD_SHOPS = 30, ("problem2", "problem3")
_CASES = (  # what runs, jobs, stages and evaluations
    ("nsga2", 20, 4, 50_000),
    ("nsga2", 100, 8, 5_000),
    ("tree-search", 8, 2, 0),
    ("tree-search", 6, 3, 0),
    ("evaluate", 100, 8, 10),
)
# It uses only the public names, so that any release can run it.
_WORKER = """
import sys, timeit, flowfront as ff
for method in ("tree-search", "iterated-greedy", "nsga2"):
    ff.front(ff.generate(3, due_spread=0), method=method)
for line in sys.stdin:
    method, *numbers = line.split()
    jobs, stages, count, seed = map(int, numbers)
    shop = ff.generate(jobs, stages, seed=seed, due_spread=0.5)
    if method == "evaluate":
        point = ff.front(shop, method="nsga2", evaluations=1).points[0]
        seconds = timeit.timeit(lambda: ff.evaluate(shop, point), number=count)
    else:
        seconds = ff.front(shop, method=method, evaluations=count or None).seconds
    print(seconds, flush=True)
"""


def _ask(worker: "subprocess.Popen[str]", *case: object) -> float:
    assert worker.stdin is not None
    assert worker.stdout is not None
    print(*case, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def _cold(python: str, shop: str) -> float:
    with TemporaryDirectory() as empty:
        began, env = monotonic(), {**os.environ, "NUMBA_CACHE_DIR": empty}
        command = [python, "-m", "flowfront", "front", shop]
        subprocess.run(command, env=env, cwd=empty, check=True, capture_output=True)
        return monotonic() - began


def against(settings: Settings) -> Table:
    assert settings.other is not None
    pythons = (str(settings.other.absolute()), sys.executable)
    totals: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen([python, "-P", "-c", _WORKER], stdin=PIPE, stdout=PIPE, text=True)
            )
            for python in pythons
        ]
        for worker in workers:  # both have loaded before anything is timed
            _ask(worker, *_CASES[0], settings.seed)
        for case in _CASES:
            for k in range(_SHOPS):
                for side in (k % 2, 1 - k % 2):
                    seconds = _ask(workers[side], *case, settings.seed + k)
                    totals["{}, {}×{}".format(*case)][side] += seconds
    for shop in _COLD_SHOPS:
        totals[f"a first run, {shop}"] = [_cold(python, shop) for python in pythons]
    rows = [[case, other, this, this / other] for case, (other, this) in totals.items()]
    return Table(f"Totals over {_SHOPS} shops", ["case", "other s", "this s", "ratio"], rows)
