"""The commands that check, convert and draw."""

import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import flowfront
from flowfront.cli.options import (
    AgainstPlan,
    Alpha,
    AsJson,
    Choosing,
    Formulation,
    InstancePath,
    LearningRate,
    Limits,
    MaxMakespan,
    MaxTardiness,
    Objectives,
    Running,
    Seed,
    TimeLimit,
    checked_outputs,
    limits_of,
    out_option,
)
from flowfront.cli.reading import Reading
from flowfront.cli.terminal import finish, printable, show
from flowfront.shop.errors import InputError, unknown

if TYPE_CHECKING:
    from flowfront import Instance
    from flowfront.cli.results import Write

ResultPath = Annotated[
    Path | None,
    Argument(
        metavar="[RESULT]",
        help="A saved result, or a plan as .xlsx or .csv. Without one, the front is computed.",
    ),
]
Order = Annotated[
    str,
    Option(
        help="What counts in a schedule sheet: the order of its rows or by start, or its times."
    ),
]
_CHECK_SECONDS = 10.0
log = logging.getLogger("flowfront")


LearningFactors = Annotated[
    str | None,
    Option(
        metavar="CURVE",
        help="In place of the learning rate: the factor at each position, as 1,0.9,0.85, or "
        "dejong, truncated, exponential, stanford-b or deterioration, as dejong:rate=80%.",
    ),
]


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
    order: Order = "rows",
    time_limit: TimeLimit = None,
    learning_rate: LearningRate = None,
    as_json: AsJson = False,
    *,
    reading: Reading,
) -> None:
    """Are these schedules valid, and what do they score?"""
    from flowfront.formats.reading import is_spreadsheet
    from flowfront.reports.standing import standing
    from flowfront.shop.choice import matching_shop
    from flowfront.shop.past import WholePlan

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
    out: Annotated[list[Path], out_option("The .xlsx or .csv file to write.")],
    order: Order = "rows",
    against: AgainstPlan = None,
    choosing: Choosing,
    running: Running,
    reading: Reading,
) -> None:
    """Write one schedule for the shop floor."""
    from flowfront.chosen import Chosen

    outs = checked_outputs(
        out, instance, result, running.start_from, against, endings=(".xlsx", ".csv")
    )
    _hand_out(Chosen.write, outs, instance, result, order, choosing, running, reading, against)


def plot(
    instance: InstancePath,
    result: ResultPath = None,
    *,
    out: Annotated[list[Path], out_option("The .png, .pdf or .svg file to write.")],
    order: Order = "rows",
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
    from flowfront.chosen import Chosen
    from flowfront.reports.pictures import SUFFIXES
    from flowfront.reports.plots.lanes import check_colouring
    from flowfront.reports.plots.overview import KINDS
    from flowfront.reports.plots.paging import check_paging

    def check(shop: "Instance") -> None:
        check_colouring(shop, colour_by)
        check_paging(shop, pages, ".pdf" if ".pdf" in [o.suffix.lower() for o in out] else "")

    outs = checked_outputs(out, instance, result, running.start_from, endings=SUFFIXES)
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    draw = partial(Chosen.plot, kind=kind, colour_by=colour_by, pages=pages)
    _hand_out(draw, outs, instance, result, order, choosing, running, reading, "none", check)


def report(
    instance: InstancePath,
    result: ResultPath = None,
    *,
    out: Annotated[list[Path], out_option("The .html file to write.")],
    order: Order = "rows",
    against: AgainstPlan = None,
    choosing: Choosing,
    running: Running,
    reading: Reading,
) -> None:
    """Write a page for exploring the trade-off."""
    from flowfront.chosen import PAGE_SUFFIXES, Chosen

    outs = checked_outputs(
        out, instance, result, running.start_from, against, endings=PAGE_SUFFIXES
    )
    _hand_out(Chosen.report, outs, instance, result, order, choosing, running, reading, against)


def convert(
    instance: InstancePath,
    target: Annotated[Path | None, Argument(metavar="[OUT]", help="The same as --out.")] = None,
    out: Annotated[
        list[Path] | None,
        out_option("A .json, .xlsx or .csv file, or a new folder. Without it, JSON is printed."),
    ] = None,
    learning_rate: LearningRate = None,
    learning_factors: LearningFactors = None,
    *,
    reading: Reading,
) -> None:
    """Write a shop in another format."""
    if target and out:
        raise InputError("give the output once, as OUT or as --out")
    outs = checked_outputs([target] if target else out, instance, is_folder=_has_no_ending)
    if learning_rate and learning_factors:
        raise InputError("--learning-rate and --learning-factors: give one of them, not both")
    shop = reading.read(instance, learning_rate)
    _emit(shop.replace(learning_factors=learning_factors) if learning_factors else shop, outs)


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
    learning_factors: LearningFactors = None,
    features: Annotated[
        str | None,
        Option(
            "--features",
            "--with",
            help="What real shops have, between commas: families, unrelated, eligibility, speeds, "
            "own-setups, ready, experience, learning-rates, closed, forbidden, lags, overdue, "
            "shifts, learning-on-both, or all of these; time-gain or job-gain; and job-shop, "
            "flexible-job-shop, re-entry, open-shop, same-order, after, deadlines, max-waits, "
            "no-wait, buffers, blocking, crews, batches, no-pause, transfers or travel. "
            "plant is families, speeds, quantities, stage-shifts, bottleneck and reachable-dates.",
        ),
    ] = None,
    out: Annotated[
        list[Path] | None,
        out_option("A .json or .xlsx file, or a new folder. Without it, JSON is printed."),
    ] = None,
) -> None:
    """Make a random shop as in the paper."""
    from flowfront.formats.machine_counts import parse_machines

    outs = checked_outputs(out, is_folder=_has_no_ending)
    counts, names, _ = parse_machines(machines)
    shop = flowfront.generate(
        jobs,
        stages,
        counts,
        seed=seed,
        due_spread=due_spread,
        learning_rate=learning_rate,
        features=features,
        learning_factors=learning_factors,
    )
    if names and len(names) != shop.num_stages:
        raise InputError("machines: a flexible job shop is one stage, so give counts without names")
    if names:
        named = dict(zip(shop.stages, names, strict=True))
        routes = [[replace(step, stage=named[step.stage]) for step in own] for own in shop.routes]
        shop = shop.replace(stages=names, **({"routes": routes} if routes else {}))
    _emit(shop, outs)


def export(
    instance: InstancePath,
    *,
    out: Annotated[list[Path], out_option("The .lp or .mps file to write.")],
    alpha: Alpha = 0.5,
    formulation: Formulation = "tight",
    objectives: Objectives = None,
    limit: Limits = None,
    max_makespan: MaxMakespan = None,
    max_tardiness: MaxTardiness = None,
    learning_rate: LearningRate = None,
    reading: Reading,
) -> None:
    """Write the MILP as LP or MPS."""
    outs, shop = checked_outputs(out, instance), reading.read(instance, learning_rate)
    for path in outs:
        flowfront.export(
            shop,
            path,
            alpha,
            formulation=formulation,
            objectives=objectives,
            limits=limits_of(limit),
            max_makespan=max_makespan,
            max_tardiness=max_tardiness,
        )
        log.info("Wrote %s", path)


def _hand_out(
    write: "Write", outs: Sequence[Path], instance: str, saved: Path | None, order: str,
    choosing: Choosing, running: Running, reading: Reading, against: str | None,
    check: Callable[["Instance"], None] | None = None,
) -> None:  # fmt: skip
    """Write from the saved result or plan, or else from a front computed now."""
    from flowfront.chosen import baseline_of, choice, of_saved_plan, situation_of
    from flowfront.cli.closing import closing_table
    from flowfront.cli.delivery import deliver
    from flowfront.cli.results import comparison, deliver_result, show_worth, write_chosen
    from flowfront.formats.reading import is_spreadsheet

    if saved and running.start_from:
        raise InputError("give a RESULT to use as it is, or --start-from to improve one; not both")
    shop, rate = reading.read(instance), running.learning_rate
    point, alpha, date_order = choosing.point, choosing.alpha, reading.date_order
    if check:
        check(shop)
    if saved is None:
        compared = comparison(shop, against, rate, date_order)
        front = running.run("front", shop, date_order=date_order)
        return deliver_result(
            shop,
            front,
            outs,
            lambda: show(closing_table(shop, front, False)),
            write,
            point,
            alpha,
            compared=compared,
        )
    if is_spreadsheet(saved):
        chosen = of_saved_plan(
            shop, saved, point, alpha, learning_rate=rate, date_order=date_order, order=order
        )
    else:
        result = flowfront.read_result(saved)
        if not result.points:
            log.warning("There is no schedule to write to %s", ", ".join(map(str, outs)))
            finish(False, answered=False)
        if rate is not None:
            result = replace(result, options=result.options | {"learning_rate": rate})
        chosen = choice(shop, result, point, alpha)
    if against is not None:
        chosen = chosen.beside(baseline_of(situation_of(chosen.schedule), against, date_order))
    files = dict.fromkeys(outs, partial(write_chosen, write, chosen))
    return deliver(files, show=partial(show_worth, chosen) if against else lambda: None)


def _has_no_ending(path: Path) -> bool:
    return not path.suffix


def _emit(shop: "Instance", outs: Sequence[Path]) -> None:
    from flowfront.formats.json_files import dumps

    if not outs:
        print(dumps(shop.to_dict(), ascii_only=True), end="")
    for path in outs:
        flowfront.write(shop, path)
        log.info("Wrote %s", path)
