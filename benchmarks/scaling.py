"""Time and peak memory of whole processes, as shops grow and at start-up."""

import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import flowfront as ff
from benchmarks.common import Settings
from flowfront.scenarios.table import Table

_FLOWFRONT = ("-m", "flowfront")
_REAL = "families,unrelated,eligibility,speeds,shifts"
_STEPS = """
import sys, time, flowfront as ff
from flowfront.search.construct import dispatch_by_due_date
marks = [time.monotonic()]
shop = ff.read(sys.argv[1]); marks.append(time.monotonic())
first = dispatch_by_due_date(shop); marks.append(time.monotonic())
ff.evaluate(shop, first.sequences); marks.append(time.monotonic())
print(*(later - earlier for earlier, later in zip(marks, marks[1:])))
"""
# A child's peak starts from its parent's size, so a small process stands between us and it.
_MEASURE = """
import resource, subprocess, sys, time
began = time.monotonic()
subprocess.run(sys.argv[1:], check=True)
print(time.monotonic() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def _process(*arguments: object) -> tuple[float, float, str]:
    """Seconds, peak megabytes and output."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    output, _, last = subprocess.check_output(command, text=True).rstrip().rpartition("\n")
    seconds, megabytes = map(float, last.split())
    return seconds, megabytes, output


def scaling(settings: Settings) -> Table:
    rows: list[list[Any]] = []
    with TemporaryDirectory() as folder:
        path = Path(folder) / "shop.json"
        for jobs, features in ((100, ""), (1000, ""), (1000, _REAL)):
            shop = ff.generate(jobs, 8, 5, seed=settings.seed, features=features)
            ff.write(shop, path)
            ff.front(shop, evaluations=1, method="iterated-greedy")  # compiles what it needs
            _, megabytes, output = _process("-c", _STEPS, path)
            seconds, peak, _ = _process(
                *_FLOWFRONT, "front", path, "--time-limit", 10, "--threads", 1, "--json"
            )
            steps = [*map(float, output.split()), round(megabytes)]
            rows.append([f"{jobs}, real" if features else jobs, *steps, seconds, round(peak)])
    header = [
        "jobs",
        "read s",
        "first schedule s",
        "evaluate s",
        "peak MB",
        "front, limit 10: s",
        "its peak MB",
    ]
    return Table("Eight stages of five machines", header, rows, digits=3)


def startup(_: Settings) -> Table:
    rows: list[list[Any]] = [
        [
            f"flowfront {' '.join(arguments)}",
            median(_process(*_FLOWFRONT, *arguments)[0] for _ in range(5)),
        ]
        for arguments in (["--help"], ["front", "problem2"], ["front", "problem3"])
    ]
    return Table("Whole commands", ["command", "seconds"], rows)
