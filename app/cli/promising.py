"""The command promise."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import flowfront
from flowfront.cli.options import (
    AsJson,
    Breakdowns,
    InstancePath,
    LearningRate,
    Seed,
    TimeLimit,
    checked_outputs,
    numbers,
    out_option,
    time_left,
)
from flowfront.cli.reading import Reading
from flowfront.cli.terminal import show
from flowfront.shop.errors import InputError, brief

if TYPE_CHECKING:
    from flowfront.formats.files import StrPath


def promise(
    instance: InstancePath,
    plan: Annotated[Path, Argument(help="The current plan, as .xlsx or .csv, or a result.")],
    job: Annotated[
        str, Argument(help="The order's name. Without --like or --time, INSTANCE must have it.")
    ] = "new",
    *,
    like: Annotated[str | None, Option(metavar="ORDER", help="Copy this order's work.")] = None,
    scale: Annotated[float | None, Option(help="Multiply the copied times by this.")] = None,
    time: Annotated[
        list[str] | None,
        Option(metavar="STAGE=TIME", help="Its time at a stage. Repeat it for each of its steps."),
    ] = None,
    family: Annotated[str | None, Option(help="Its family, for setups and batches.")] = None,
    release: Annotated[str | None, Option(metavar="TIME", help="It cannot begin sooner.")] = None,
    due: Annotated[str | None, Option(metavar="TIME", help="When the customer wants it.")] = None,
    after: Annotated[
        list[str] | None, Option(metavar="ORDER", help="One that must be complete first.")
    ] = None,
    now: Annotated[str, Option(metavar="TIME", help="Like 2027-03-03T10:00, or a number.")] = "0",
    down: Breakdowns = None,
    steady: Annotated[
        bool, Option("--steady", help="Only insert it: the others keep machines and sequence.")
    ] = False,
    by: Annotated[
        str | None, Option(metavar="TIME", help="Take a sooner date: the cheapest until this time.")
    ] = None,
    out: Annotated[
        list[Path] | None,
        out_option("The new plan (.xlsx, .csv), a report (.html) or a plot (.png, .pdf, .svg)."),
    ] = None,
    out_shop: Annotated[
        Path | None, Option(help="Save the shop with the order, as .xlsx, .json or .csv.")
    ] = None,
    as_json: AsJson = False,
    method: Annotated[str, Option(help="auto, local-search, cp-sat or milp.")] = "auto",
    time_limit: TimeLimit = None,
    evaluations: Annotated[
        int | None, Option(help="Stop each local-search after this many, so that a seed repeats.")
    ] = None,
    seed: Seed = 0,
    threads: Annotated[int | None, Option(help="Cores to use. [default: all]")] = None,
    learning_rate: LearningRate = None,
    reading: Reading,
) -> None:
    """Find the earliest date for a new order that makes no other late or later."""
    from flowfront.chosen import of_promise
    from flowfront.cli.delivery import announced, deliver, record_path
    from flowfront.formats.keeping import Record
    from flowfront.reports.pictures import SUFFIXES
    from flowfront.shop.wording import moment

    def write_plan(path: "StrPath") -> None:
        of_promise(answer).write(path)

    outs = checked_outputs(out, instance, plan, endings=(".xlsx", ".csv", ".html", *SUFFIXES))
    if out_shop and out_shop.suffix.lower() not in (".xlsx", ".json", ".csv"):
        raise InputError(f"{out_shop}: --out-shop must end in .xlsx or .json or .csv")
    if out_shop and out_shop.resolve() in map(Path.resolve, outs):
        raise InputError(f"{out_shop}: the plan and the shop need a file each")
    shop_outs = checked_outputs([out_shop] if out_shop else (), instance, plan)
    shop = reading.read(instance)
    given: dict[str, Any] = {"like": like, "scale": scale, "processing": time and _steps(time)}
    given |= {"family": family, "release": release, "due": due, "after": after or None}
    if (stated := any(value is not None for value in given.values())) and not (like or time):
        raise InputError("give the new order's work with --like or --time")
    if not stated and job == "new" and job not in shop.jobs:
        raise InputError("name an order of the shop, or describe a new one with --like or --time")
    if time and not shop.routes and len({step["stage"] for step in _steps(time)}) == len(time):
        given["processing"] = {step["stage"]: step["time"] for step in _steps(time)}
    answer = flowfront.promise(
        shop, plan, given | {"name": job} if stated else job, now, down=down or (), steady=steady,
        by=by, date_order=reading.date_order, method=method, time_limit=time_left(time_limit),
        evaluations=evaluations, seed=seed, threads=threads, learning_rate=learning_rate,
    )  # fmt: skip
    offer = answer.taken
    record = Record(record_path(outs, f"{shop.name}-promise", ".csv"), write_plan)
    files = {}
    if offer:
        what = f"the plan for {moment(shop, offer.completion)}"
        files = dict.fromkeys(outs, announced(write_plan, what))
        saved = announced(lambda path: flowfront.write(offer.shop, path), "the shop")
        files |= dict.fromkeys(shop_outs, saved)
    deliver(
        files, record if offer else None, lambda: show(answer, as_json),
        interrupted=answer.interrupted, answered=offer is not None,
    )  # fmt: skip


def _steps(texts: list[str]) -> list[dict[str, Any]]:
    steps = []
    for stage, _, time in (text.rpartition("=") for text in texts):
        if not stage or len(times := numbers("time", time)) > 1:
            raise InputError(
                f"time: expected STAGE=TIME, like Cut=30, got {brief(stage + _ + time)}"
            )
        steps.append({"stage": stage.strip(), "time": times[0]})
    return steps
