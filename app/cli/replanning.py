"""The command replan."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import flowfront
from flowfront.cli.options import (
    AllPoints,
    AsJson,
    Breakdowns,
    Choosing,
    InstancePath,
    Running,
    checked_outputs,
    out_option,
    time_left,
)
from flowfront.cli.reading import Reading
from flowfront.cli.terminal import show


def replan(
    instance: InstancePath,
    plan: Annotated[Path, Argument(help="The last plan, as .xlsx or .csv, with actual times.")],
    *,
    now: Annotated[str, Option(metavar="TIME", help="Like 2027-03-03T10:00, or a number.")],
    down: Breakdowns = None,
    split: Annotated[
        bool, Option("--split", help="Let the rest of interrupted work move to another machine.")
    ] = False,
    steady: Annotated[
        bool,
        Option("--steady", help="The fewest changes that keep tardiness within 5% of the best."),
    ] = False,
    freeze: Annotated[
        str | None, Option(metavar="TIME", help="Keep what is to begin before this time.")
    ] = None,
    pin: Annotated[
        list[str] | None,
        Option(metavar="JOB,JOB", help="Keep these orders' machines and times; may be repeated."),
    ] = None,
    out: Annotated[
        list[Path] | None,
        out_option("The new plan (.xlsx, .csv), a report (.html) or a plot (.png, .pdf, .svg)."),
    ] = None,
    as_json: AsJson = False,
    all_points: AllPoints = False,
    choosing: Choosing,
    running: Running,
    reading: Reading,
) -> None:
    """Keep what has started, and plan the rest anew."""
    from flowfront.api import replanned
    from flowfront.cli.closing import closing_table
    from flowfront.cli.delivery import announced, deliver, kept_on_error, record_path
    from flowfront.formats.keeping import Record
    from flowfront.reports.pictures import SUFFIXES
    from flowfront.scenarios.replanning import with_choice

    def text() -> object:
        if as_json:
            return answer
        table = closing_table(shop, replace(answer._result, notes=()), all_points)
        return "\n".join([table, *answer._summary()])

    outs = checked_outputs(out, instance, plan, endings=(".xlsx", ".csv", ".html", *SUFFIXES))
    shop, options = reading.read(instance), running.options()
    options["time_limit"] = time_left(running.time_limit)
    pinned = [
        name.strip()
        for text in pin or ()
        for name in ([text] if text in shop.jobs else text.split(","))
    ]
    answer = replanned(
        shop, plan, now, down or (), split, steady, freeze, pinned,
        (choosing.point, choosing.alpha), reading.date_order, **options,
    )  # fmt: skip
    record = Record(
        record_path(outs, f"{shop.name}-replan", ".csv"), lambda path: flowfront.write(answer, path)
    )
    with kept_on_error(record):
        answer = with_choice(answer, choosing.point, choosing.alpha)
    answered = answer.schedule is not None
    deliver(
        dict.fromkeys(outs if answered else (), announced(record.write)),
        record if answered else None,
        lambda: show(text(), as_json),
        interrupted=answer.interrupted,
        answered=answered,
    )
