"""The command replan."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import flowfront
from flowfront.cli.options import (
    AsJson,
    Choosing,
    InstancePath,
    Running,
    prepare_output,
    require_ending,
    since_start,
)
from flowfront.cli.reading import Reading
from flowfront.cli.terminal import finish, show


def replan(
    instance: InstancePath,
    plan: Annotated[Path, Argument(help="The last plan, as .xlsx or .csv, with actual times.")],
    *,
    now: Annotated[str, Option(metavar="TIME", help="Like 2027-03-03T10:00, or a number.")],
    down: Annotated[
        list[str] | None, Option(metavar="MACHINE=FROM/TO", help="Add a breakdown.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(help="The new plan (.xlsx, .csv), a report (.html) or a plot (.png, .pdf, .svg)."),
    ] = None,
    as_json: AsJson = False,
    choosing: Choosing,
    running: Running,
    reading: Reading,
) -> None:
    """Keep what has started, and plan the rest anew."""
    from flowfront.formats.pictures import SUFFIXES
    from flowfront.search.budget import LEAST_SECONDS

    if out is not None:
        require_ending(out, ".xlsx", ".csv", ".html", *SUFFIXES)
    prepare_output(out, instance, plan)
    shop, options = reading.read(instance), running.options()
    if (limit := running.time_limit) and limit > LEAST_SECONDS:
        options["time_limit"] = max(limit - since_start(), LEAST_SECONDS)
    choice = {"point": choosing.point, "alpha": choosing.alpha, "date_order": reading.date_order}
    answer = flowfront.replan(shop, plan, now, down=down or (), **choice, **options)  # type: ignore[arg-type]
    try:
        if out and answer.schedule:
            flowfront.write(answer, out)
            logging.getLogger("flowfront").info("Wrote %s", out)
    finally:  # a full disk must not cost the answer
        show(answer, as_json)
    finish(answer.interrupted, answer.schedule is not None)
