"""The public functions that write files."""

import os
from pathlib import Path

from flowfront.formats import saving
from flowfront.formats.files import StrPath, check_writable, write_text
from flowfront.formats.json_files import write_json
from flowfront.formats.pictures import SUFFIXES, save_figures
from flowfront.reading import Source, read
from flowfront.scenarios.replanning import Replan
from flowfront.shop.checker import evaluate
from flowfront.shop.choice import chosen_index, matching_shop
from flowfront.shop.errors import InputError, brief
from flowfront.shop.instance import Instance
from flowfront.shop.result import Result
from flowfront.shop.schedule import Schedule


def write(content: Instance | Result | Schedule | Replan, path: StrPath) -> None:
    """Save atomically, in the format that the path's ending names.

    An instance goes to `.json`, `.xlsx`, `.csv` or a folder, a result to JSON, and a schedule to
    `.xlsx` or `.csv`. A replanning goes to those two as well, or to a report or a plot.
    """
    if isinstance(content, Instance):
        saving.save_instance(content, path)
    elif isinstance(content, Schedule):
        saving.save_schedule(content, path)
    elif isinstance(content, Replan):
        _write_replan(content, path)
    elif not isinstance(content, Result):
        raise InputError(f"expected an instance, a result or a schedule, got {brief(content)}")
    elif Path(path).suffix.lower() in saving.SCHEDULE_SUFFIXES:
        raise InputError(
            f"{path}: a result is saved as JSON; for a sheet, write one schedule of it"
        )
    else:
        write_json(content, path)


def report(
    instance: Source, result: Result, path: StrPath, *,
    point: int | None = None, alpha: float | None = None,
) -> None:  # fmt: skip
    """Write a self-contained HTML page of the result, opening on the chosen point or the knee."""
    from flowfront.page.render import render_report

    shop = _shop_for(instance, result, path)
    write_text(path, render_report(shop, result, chosen_index(result, point, alpha)))


def plot(
    instance: Source, result: Result, path: StrPath, kind: str = "both", *,
    point: int | None = None, alpha: float | None = None, colour_by: str = "lateness",
    pages: str = "auto",
) -> None:  # fmt: skip
    """Save the `front`, the `gantt` chart of the chosen point or the knee, or `both`.

    Bars are coloured by "lateness" or "family". A PDF gets `pages` by "day" or "week", "none", or
    with "auto" as many as it takes to name the bars.
    """
    shop, index = _shop_for(instance, result, path), chosen_index(result, point, alpha)
    _plot(result, evaluate(shop, result.points[index]), index, path, kind, colour_by, pages)


def _plot(
    result: Result, schedule: Schedule, index: int, path: StrPath, kind: str = "both",
    colour_by: str = "lateness", pages: str = "auto",
) -> None:  # fmt: skip
    from flowfront.shop.plots.gantt import Gantt
    from flowfront.shop.plots.overview import figures
    from flowfront.shop.plots.paging import check_paging

    check_paging(schedule.instance, pages, suffix := Path(path).suffix.lower())
    chart, pages = Gantt(schedule, colour_by), pages if suffix == ".pdf" else "none"
    save_figures(figures(result, chart, index + 1, kind, pages), path)


def _write_replan(replan: Replan, path: StrPath) -> None:
    plan, result, suffix = replan.schedule, replan._result, Path(path).suffix.lower()
    if plan is None:
        raise InputError("this replanning has no schedule")
    index = replan.front.index(plan)
    if suffix in (".html", ".htm"):
        from flowfront.page.render import render_report

        write_text(path, render_report(plan.instance, result, index, replan.front))
    elif suffix in SUFFIXES:
        _plot(result, plan, index, path)
    else:
        saving.save_schedule(plan, path, result)


def _shop_for(instance: Source, result: Result, path: StrPath) -> Instance:
    check_writable(path, [instance] if isinstance(instance, str | os.PathLike) else [])
    return matching_shop(read(instance), result)
