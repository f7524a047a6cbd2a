"""How long a plan's files take to write, and the report to open in Chromium."""

import shutil
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from timeit import timeit
from typing import Any

import flowfront as ff
from benchmarks.common import Settings
from flowfront.scenarios.table import Table

_PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def _opening(path: Path) -> float:
    from playwright.sync_api import sync_playwright

    def open_anew() -> None:
        page.goto(path.as_uri())
        page.evaluate(_PAINTED)

    with sync_playwright() as playwright:
        browser, seconds = playwright.chromium.launch(executable_path=shutil.which("chromium")), []
        for _ in range(5):
            page = browser.new_page()
            seconds.append(timeit(open_anew, number=1))
            page.close()
    return median(seconds)


def outputs(settings: Settings) -> Table:
    rows: list[list[Any]] = []
    with TemporaryDirectory() as folder:
        page, book, pdf = (Path(folder, f"plan.{kind}") for kind in ("html", "xlsx", "pdf"))
        for jobs in (100, 1000):
            shop = ff.generate(
                jobs, 8, 5, seed=settings.seed, due_spread=1, features="families,speeds,shifts"
            )
            result = ff.front(shop, time_limit=20)
            writes = (
                partial(ff.write, ff.choose(shop, result), book),
                partial(ff.plot, shop, result, pdf),
                partial(ff.report, shop, result, page),
            )
            seconds = [timeit(write, number=1) for write in writes]
            rows.append([jobs, len(result.points), *seconds, page.stat().st_size / 1e6])
            rows[-1].append(_opening(page))
    header = ["jobs", "points", "workbook s", "PDF s", "report s", "its MB", "opening it s"]
    return Table("Eight stages of five machines, with shifts", header, rows, digits=1)
