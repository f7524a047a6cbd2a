"""The commands solve, sweep and front."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import flowfront
from flowfront.cli.options import (
    AllPoints,
    Alpha,
    AsJson,
    Group,
    InstancePath,
    Running,
    numbers,
    prepare_output,
)
from flowfront.cli.reading import Reading
from flowfront.cli.terminal import finish, printable, show

if TYPE_CHECKING:
    from flowfront import Instance, Result

_MOST_PRINTED_JOBS = 100


@dataclass
class Output(Group):
    out: Annotated[
        Path | None,
        Option(
            help="Save the result as JSON; or by ending, the knee's schedule (.xlsx, .csv), a "
            "report (.html) or a plot (.png, .pdf, .svg)."
        ),
    ] = None
    as_json: AsJson = False
    all_points: AllPoints = False


def solve(
    instance: InstancePath,
    alpha: Alpha = 0.5,
    *,
    running: Running,
    output: Output,
    reading: Reading,
) -> None:
    """The best schedule for one weighted sum."""
    _answer("solve", (alpha,), instance, running, output, reading)


def sweep(
    instance: InstancePath,
    alphas: Annotated[
        str | None, Option(help="Weights of makespan. [default: 0,0.1,...,1]")
    ] = None,
    *,
    running: Running,
    output: Output,
    reading: Reading,
) -> None:
    """The best schedule for each of several weights."""
    from flowfront.scenarios.methods.options import parse_alphas

    weights = parse_alphas(None if alphas is None else numbers("alphas", alphas))
    _answer("sweep", weights, instance, running, output, reading)


def front(instance: InstancePath, *, running: Running, output: Output, reading: Reading) -> None:
    """The Pareto front of makespan and tardiness."""
    _answer("front", (), instance, running, output, reading)


def prepare() -> None:
    """Compile all kernels now, as for an image or a cluster."""
    for folder in flowfront.prepare():
        print(printable(f"The kernels are ready in {folder}"))


def _answer(
    command: str,
    alphas: tuple[float, ...],
    instance: str,
    running: Running,
    output: Output,
    reading: Reading,
) -> None:
    prepare_output(output.out, instance, running.start_from)
    shop = reading.read(instance)
    result = running.run(command, shop, alphas, reading.date_order)
    try:
        if output.out:
            _save(shop, result, output.out)
    finally:  # a full disk must not cost the answer
        if output.as_json:
            show(result, as_json=True)
        else:
            show_points(shop, result, output.all_points)
    if (
        command == "solve"
        and result.points
        and not output.as_json
        and shop.num_jobs <= _MOST_PRINTED_JOBS
    ):
        from flowfront.shop.wording import shown_machine

        for s, machines in enumerate(result.points[0].sequences):
            for k, jobs in enumerate(machines):
                place = f"stage {shop.stages[s]}, machine {shown_machine(shop, (s, k))}"
                if jobs:
                    print(printable(f"{place}: {', '.join(jobs)}"))
    finish(result.interrupted, bool(result.points))


def show_points(shop: "Instance", result: "Result", all_points: bool) -> None:
    from flowfront.cli.closing import closing_table

    show(closing_table(shop, result, all_points))


def _save(shop: "Instance", result: "Result", path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".xlsx", ".csv", ".html", ".png", ".pdf", ".svg"):
        flowfront.write(result, path)
    elif not result.points:
        logging.getLogger("flowfront").warning("There is no schedule to write to %s", path)
    elif suffix in (".xlsx", ".csv"):
        write_schedule(shop, result, path)
    else:
        (flowfront.report if suffix == ".html" else flowfront.plot)(shop, result, path)


def write_schedule(
    shop: "Instance",
    result: "Result",
    path: Path,
    point: int | None = None,
    alpha: float | None = None,
) -> None:
    from flowfront.formats.saving import save_schedule
    from flowfront.shop.choice import chosen_index

    number = chosen_index(result, point, alpha) + 1
    chosen = flowfront.choose(shop, result, number)
    save_schedule(chosen, path, result)
    logging.getLogger("flowfront").info(
        "Wrote point %d (makespan %.3f, tardiness %.3f) to %s",
        number,
        chosen.makespan,
        chosen.tardiness,
        path,
    )
