"""The command what-if."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import flowfront
from flowfront.cli.findings import Out, checked_findings, deliver_findings, is_folder
from flowfront.cli.options import (
    AsJson,
    Breakdowns,
    Choosing,
    InstancePath,
    Running,
    checked_outputs,
    time_left,
)
from flowfront.cli.reading import Reading
from flowfront.shop.errors import InputError, unknown

if TYPE_CHECKING:
    from flowfront.formats.files import StrPath
    from flowfront.scenarios.what_if import WhatIf

Texts = list[str] | None


def _scenario(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=f"A scenario with {help}")


def what_if(
    instance: InstancePath,
    plan: Annotated[Path, Argument(help="A plan as .xlsx or .csv, or a saved result.")],
    others: Annotated[
        Texts, Argument(metavar="[[NAME=]SHOP]...", help="Other versions of the shop.")
    ] = None,
    *,
    add_machine: Annotated[
        Texts, _scenario("STAGE|MACHINE[=COUNT]", "one more machine there, or a copy of that one.")
    ] = None,
    add_shift: Annotated[Texts, _scenario("STAGE|MACHINE|all", "one more shift a day.")] = None,
    overtime: Annotated[
        Texts, _scenario("[STAGE=|MACHINE=]FROM/TO", "those hours open, by default everywhere.")
    ] = None,
    add_crew: Annotated[Texts, _scenario("CREW[=COUNT]", "one more in that crew.")] = None,
    together: Annotated[
        bool, Option("--together", help="Also try all that those four flags add, at once.")
    ] = False,
    objective: Annotated[
        str | None, Option(metavar="NAME", help="What to compare. [default: tardiness]")
    ] = None,
    now: Annotated[
        str | None, Option(metavar="TIME", help="Keep what has started by then.")
    ] = None,
    down: Breakdowns = None,
    out: Out = None,
    save_plan: Annotated[
        list[Path] | None, Option(metavar="FILE", help="The kept scenario's plan, report or plot.")
    ] = None,
    save_shop: Annotated[
        Path | None, Option(metavar="FILE", help="The kept scenario's shop, as .xlsx or .json.")
    ] = None,
    keep: Annotated[str, Option(metavar="NAME|RANK", help="The scenario to save, or base.")] = "1",
    as_json: AsJson = False,
    choosing: Choosing,
    running: Running,
    reading: Reading,
) -> None:
    """Compare more machines, shifts or people, or other versions of a shop."""
    from flowfront.cli.delivery import announced
    from flowfront.methods.run import AUTO_SECONDS
    from flowfront.reports.pictures import SUFFIXES
    from flowfront.what_ifs import what_if as compare

    paths = _by_name(others or [])
    inputs: list[str | Path] = [instance, plan, *paths.values()]
    outs = checked_outputs(checked_findings(out, instance, "what-if"), *inputs, is_folder=is_folder)
    tables = (folder / f"what-if{end}.csv" for folder in outs for end in ("", "-orders"))
    checked_outputs(filter(Path.exists, tables), *inputs)
    plans = checked_outputs(save_plan, *inputs, endings=(".xlsx", ".csv", ".html", *SUFFIXES))
    shops = checked_outputs(
        filter(None, [save_shop]), *inputs, *plans, *outs, endings=(".xlsx", ".json")
    )
    if {path.resolve() for path in shops} & {path.resolve() for path in (*plans, *outs)}:
        raise InputError(f"{save_shop}: the shop needs a file of its own")
    shop, options = reading.read(instance), running.options()
    scenarios = {name: reading.read(path) for name, path in paths.items()}
    limit = running.time_limit
    limit = AUTO_SECONDS if limit is None and running.evaluations is None else limit
    options["time_limit"] = time_left(limit)
    found = compare(
        shop, plan, scenarios, add_machine=add_machine or (), add_shift=add_shift or (),
        overtime=overtime or (), add_crew=add_crew or (), together=together, objective=objective,
        now=now, down=down or (), point=choosing.point, alpha=choosing.alpha,
        date_order=reading.date_order, **options,
    )  # fmt: skip
    more = {path: announced(partial(_save, found, keep, path in shops)) for path in plans + shops}
    deliver_findings(found, outs, as_json, more=more)


def _by_name(texts: list[str]) -> dict[str, str]:
    """Named after their files, unless that would not tell them apart or they have a NAME=."""
    paths, stems = {}, ["base", *(Path(text).stem for text in texts)]
    for text in texts:
        name, _, path = text.partition("=")
        if not path or Path(text).exists():
            stem = Path(text).stem
            name, path = stem if stems.count(stem) == 1 and stem else text, text
        if name in paths:
            raise InputError(f"the scenario {name!r} is given twice")
        paths[name] = path
    return paths


def _save(found: "WhatIf", keep: str, is_shop: bool, path: "StrPath") -> None:
    """A wrong `keep` fails only here, so that the answer is still printed."""
    from flowfront.chosen import choice

    plans = {"base": found.base} | {name: found.scenarios[name] for name in found.ranking}
    ranks = {str(rank): name for rank, name in enumerate(found.ranking, 1)}
    if (name := keep if keep in plans else ranks.get(keep)) is None:
        raise InputError(f"--keep: {unknown('scenario', keep, plans)}")
    shop, plan = found.shops.get(name, found._shop), plans[name]
    if is_shop:
        flowfront.write(shop, path)
    elif plan is None:
        raise InputError(f"{path}: the scenario {name!r} has no plan")
    else:
        choice(shop, plan).write(path)
