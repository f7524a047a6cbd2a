"""The commands that check, convert and draw."""

import json
import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import flowfront
from flowfront.cli.options import (
    Alpha,
    AsJson,
    Choosing,
    Formulation,
    InstancePath,
    LearningRate,
    MaxMakespan,
    MaxTardiness,
    Running,
    Seed,
    TimeLimit,
    prepare_output,
    require_ending,
)
from flowfront.cli.reading import Reading
from flowfront.cli.solving import show_points, write_schedule
from flowfront.cli.terminal import finish, printable
from flowfront.shop.errors import InputError, unknown

if TYPE_CHECKING:
    from flowfront import Instance, Result

ResultPath = Annotated[
    Path | None,
    Argument(metavar="[RESULT]", help="A saved result. Without one, the front is computed."),
]
_CHECK_SECONDS = 10.0


def check(
    instance: InstancePath,
    result: Annotated[Path, Argument(help="A saved result, or a schedule as .xlsx or .csv.")],
    front: Annotated[
        Path | None,
        Option(
            help="A saved result to score against. For a schedule sheet without it, a front is "
            "computed."
        ),
    ] = None,
    order: Annotated[
        str, Option(help="What orders a machine's jobs in a schedule sheet: rows, or start.")
    ] = "rows",
    time_limit: TimeLimit = None,
    learning_rate: LearningRate = None,
    as_json: AsJson = False,
    *,
    reading: Reading,
) -> None:
    """Are these schedules valid, and what do they score?"""
    from flowfront.formats.reading import is_spreadsheet
    from flowfront.shop.choice import matching_shop
    from flowfront.shop.past import WholePlan
    from flowfront.shop.standing import standing

    shop = reading.read(instance)
    report = flowfront.check(
        shop, result, learning_rate=learning_rate, date_order=reading.date_order, order=order
    )
    data, lines = report.to_dict(), [str(report)]
    timed = {i: verdict.schedule for i, verdict in enumerate(report.verdicts) if verdict.schedule}
    replanned = any(isinstance(schedule, WholePlan) for schedule in timed.values())
    if timed and (front or (is_spreadsheet(result) and not replanned)):
        solved = next(iter(timed.values())).instance
        if front is None:
            rivals = Running(time_limit=_CHECK_SECONDS if time_limit is None else time_limit).run(
                "front", solved
            )
        elif matching_shop(shop, rivals := flowfront.read_result(front)) != solved:
            raise InputError(f"{front}: this front was computed under another learning rate")
        for i, schedule in timed.items():
            text = standing(schedule, rivals)
            if schedule.waits and front is None:
                text += ". That front does not know the rules behind this schedule's delays"
            data["points"][i]["front"] = text
            lines.append(f"point {i + 1}: " * (len(report.verdicts) > 1) + text)
    print(json.dumps(data) if as_json else printable("\n".join(lines)))
    finish(False, report.valid)


def schedule(
    instance: InstancePath,
    result: ResultPath = None,
    *,
    out: Annotated[Path, Option(help="The .xlsx or .csv file to write.")],
    choosing: Choosing,
    running: Running,
    reading: Reading,
) -> None:
    """Write one schedule for the shop floor."""
    require_ending(out, ".xlsx", ".csv")
    shop, answer = _solved(instance, result, out, running, reading)
    write_schedule(shop, answer, out, choosing.point, choosing.alpha)
    finish(answer.interrupted and not result)


def plot(
    instance: InstancePath,
    result: ResultPath = None,
    *,
    out: Annotated[Path, Option(help="The .png, .pdf or .svg file to write.")],
    kind: Annotated[str, Option(help="front, gantt or both.")] = "both",
    colour_by: Annotated[
        str, Option("--colour-by", "--color-by", help="Of the bars: lateness or family.")
    ] = "lateness",
    pages: Annotated[str, Option(help="Of a PDF's Gantt chart: auto, day, week or none.")] = "auto",
    choosing: Choosing,
    running: Running,
    reading: Reading,
) -> None:
    """Draw the front and a Gantt chart."""
    from flowfront.formats.pictures import SUFFIXES
    from flowfront.shop.plots.gantt import check_colouring
    from flowfront.shop.plots.overview import KINDS
    from flowfront.shop.plots.paging import check_paging

    def check(shop: "Instance") -> None:
        check_colouring(shop, colour_by)
        check_paging(shop, pages, out.suffix)

    require_ending(out, *SUFFIXES)
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    shop, answer = _solved(instance, result, out, running, reading, check)
    flowfront.plot(
        shop, answer, out, kind, point=choosing.point, alpha=choosing.alpha, colour_by=colour_by,
        pages=pages,
    )  # fmt: skip
    _wrote(out)
    finish(answer.interrupted and not result)


def report(
    instance: InstancePath,
    result: ResultPath = None,
    *,
    out: Annotated[Path, Option(help="The .html file to write.")],
    choosing: Choosing,
    running: Running,
    reading: Reading,
) -> None:
    """Write a page for exploring the trade-off."""
    require_ending(out, ".html", ".htm")
    shop, answer = _solved(instance, result, out, running, reading)
    flowfront.report(shop, answer, out, point=choosing.point, alpha=choosing.alpha)
    _wrote(out)
    finish(answer.interrupted and not result)


def convert(
    instance: InstancePath,
    target: Annotated[Path | None, Argument(metavar="[OUT]", help="The same as --out.")] = None,
    out: Annotated[
        Path | None,
        Option(help="A .json, .xlsx or .csv file, or a new folder. Without it, JSON is printed."),
    ] = None,
    learning_rate: LearningRate = None,
    *,
    reading: Reading,
) -> None:
    """Write a shop in another format."""
    if target and out:
        raise InputError("give the output once, as OUT or as --out")
    out = out or target
    prepare_output(out, instance, folder=out is not None and not out.suffix)
    _emit(reading.read(instance, learning_rate), out)


def generate(
    jobs: Annotated[int, Option(help="The number of jobs.")] = 10,
    stages: Annotated[int | None, Option(help="The number of stages. [default: 2]")] = None,
    machines: Annotated[
        str | None, Option(help="2, or 2,1,3. [default: drawn as in the paper]")
    ] = None,
    seed: Seed = 0,
    due_spread: Annotated[
        float, Option(help="A job is due after 1 to 1 + this times its own work.")
    ] = 3.0,
    learning_rate: Annotated[str, Option(metavar="RATE", help="As 0.7 or 70%.")] = "70%",
    features: Annotated[
        str | None,
        Option(
            "--features",
            "--with",
            help="What real shops have, between commas: families, unrelated, eligibility, speeds, "
            "own-setups, ready, experience, learning-rates, closed, forbidden, lags, overdue, "
            "shifts, learning-on-both, or all of these; and time-gain or job-gain.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(help="A .json or .xlsx file, or a new folder. Without it, JSON is printed."),
    ] = None,
) -> None:
    """Make a random shop as in the paper."""
    from flowfront.formats.machine_counts import parse_machines

    prepare_output(out, folder=out is not None and not out.suffix)
    counts, names, _ = parse_machines(machines)
    shop = flowfront.generate(
        jobs,
        stages,
        counts,
        seed=seed,
        due_spread=due_spread,
        learning_rate=learning_rate,
        features=features,
    )
    _emit(shop.replace(stages=names) if names else shop, out)


def export(
    instance: InstancePath,
    *,
    out: Annotated[Path, Option(help="The .lp or .mps file to write.")],
    alpha: Alpha = 0.5,
    formulation: Formulation = "tight",
    max_makespan: MaxMakespan = None,
    max_tardiness: MaxTardiness = None,
    learning_rate: LearningRate = None,
    reading: Reading,
) -> None:
    """Write the MILP as LP or MPS."""
    prepare_output(out, instance)
    flowfront.export(
        reading.read(instance, learning_rate),
        out,
        alpha,
        formulation=formulation,
        max_makespan=max_makespan,
        max_tardiness=max_tardiness,
    )
    _wrote(out)


def _solved(
    instance: str, result: Path | None, out: Path, running: Running, reading: Reading,
    check: Callable[["Instance"], None] | None = None,
) -> tuple["Instance", "Result"]:  # fmt: skip
    """The shop, and its saved result or else a front computed now, if it passes the `check`."""
    if result and running.start_from:
        raise InputError("give a RESULT to use as it is, or --start-from to improve one; not both")
    prepare_output(out, instance, result, running.start_from)
    shop = reading.read(instance)
    if check:
        check(shop)
    if result is None:
        answer = running.run("front", shop, date_order=reading.date_order)
        show_points(shop, answer, all_points=False)
    else:
        answer = flowfront.read_result(result)
        if running.learning_rate is not None:
            answer = replace(
                answer, options=answer.options | {"learning_rate": running.learning_rate}
            )
    if not answer.points:
        logging.getLogger("flowfront").warning("There is no schedule to write to %s", out)
        finish(answer.interrupted and not result, answered=False)
    return shop, answer


def _emit(shop: "Instance", out: Path | None) -> None:
    from flowfront.formats.json_files import dumps

    if out is None:
        print(dumps(shop.to_dict(), ascii_only=True), end="")
    else:
        flowfront.write(shop, out)
        _wrote(out)


def _wrote(path: Path) -> None:
    logging.getLogger("flowfront").info("Wrote %s", path)
