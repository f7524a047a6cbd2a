"""Reading a shop from a workbook, a folder of CSV files or one CSV file of jobs."""

import logging
from collections import defaultdict
from pathlib import Path

from flowfront.formats.files import blaming
from flowfront.formats.hints import Hints
from flowfront.formats.sheets.calendars import read_closed, read_shifts
from flowfront.formats.sheets.context import Context, some
from flowfront.formats.sheets.grid import Names, Sheet, words
from flowfront.formats.sheets.headings import field_of, vocabulary
from flowfront.formats.sheets.jobs import read_jobs
from flowfront.formats.sheets.loading import open_book
from flowfront.formats.sheets.machines import (
    lists_machines,
    machine_table,
    read_machine_times,
    read_machines,
    stages_listed,
)
from flowfront.formats.sheets.settings import read_settings_sheet, read_stages
from flowfront.formats.sheets.setup_tables import SETUP_WORD
from flowfront.formats.sheets.setups import read_setups
from flowfront.formats.sheets.values import Cells
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance

log = logging.getLogger("flowfront")
_SHEETS = vocabulary(
    jobs="jobs, job, orders, job list, order list, processing, processing times",
    stages="stages, stage, machines, work centres, work centers",
    settings="settings, setting, shop, parameters, options, config",
    shifts="shifts, shift, working hours, opening hours",
    closed="closed, closed periods, holidays, downtime",
    times="machine times",
    guide="read me, help, guide, instructions, notes",
)
_DEFAULTS = {
    "setups": "no setups", "due": "no due dates", "release": "all released at 0",
    "weights": "all weights 1", "learning_rate": "no learning",
    "anticipatory": "setups wait for their job",
}  # fmt: skip


def read_book(path: Path, hints: Hints, name: str) -> Instance:
    """Read a shop, and log what was understood, defaulted and ignored."""
    book = open_book(path, hints.encoding)
    roles: dict[str | None, list[str]] = defaultdict(list)
    for title in book:
        role = "setups" if SETUP_WORD.search(title) else field_of(title, _SHEETS)
        roles["jobs" if len(book) == 1 else role].append(title)
    if not roles["jobs"] and len(roles[None]) == 1:
        roles["jobs"] = roles.pop(None)
    loaded: dict[str, Sheet] = {}

    def sheets(titles: list[str]) -> list[Sheet]:
        return [loaded.get(title) or loaded.setdefault(title, book[title]()) for title in titles]

    for title in [title for title in roles["stages"] if words(title) == "machines"]:
        if lists_machines(*sheets([title])):
            roles["stages"].remove(title)
            roles["machines"].append(title)
    for role in ("jobs", "stages", "settings", "machines", "shifts", "times"):
        if len(roles[role]) > 1 or not roles["jobs"]:
            found = some([repr(title) for title in roles[role] or book], 12)
            raise InputError(f"{path}: expected one sheet or file named {role!r}, found {found}")
    cells = Cells(hints)
    while True:
        context = Context(path, hints, cells)
        for sheet in sheets(roles["settings"]):
            read_settings_sheet(context, sheet)
        for sheet in sheets(roles["stages"]):
            read_stages(context, sheet)
        listed = next(map(machine_table, sheets(roles["machines"])), None)
        if listed and not roles["stages"] and not hints.stage_names:
            context.keys["stages"] = stages_listed(context, listed)
        read_jobs(context, *sheets(roles["jobs"]))
        read_machines(context, listed)
        for role, read in (
            ("times", read_machine_times),
            ("shifts", read_shifts),
            ("closed", read_closed),
        ):
            for sheet in sheets(roles[role]):
                if any(sheet.rows):
                    read(context, sheet)
        stages = Names(context.keys["stages"])
        titles = roles["setups"] + [
            title for title in roles[None] if stages.find(title) is not None
        ]
        read_setups(context, list(zip(titles, sheets(titles), strict=True)))
        if not cells.settle():
            break
    context.ignored += [f"sheet {title!r}" for title in roles[None] if title not in titles]
    with blaming(path):
        instance = _assembled(context, name)
    _tell(path, instance, context)
    return instance


def _assembled(context: Context, name: str) -> Instance:
    keys = context.keys | {"start": context.start, "time_unit": context.cells.unit}
    keys |= {"machines": context.machines, "families": context.families or None}
    return context.hints.applied_to(Instance.from_dict(keys, name))


def _tell(path: Path, instance: Instance, context: Context) -> None:
    stages = [
        f"{name} ({count})" for name, count in zip(instance.stages, instance.machines, strict=True)
    ]
    lines = [
        f"Read {path}: {instance.num_jobs} jobs ({some(list(instance.jobs), 3)})",
        f"stages (machines): {', '.join(stages)}",
    ]
    if instance.additions:
        lines.append(f"with {', '.join(instance.additions)}")
    if instance.time_unit:
        lines.append(
            f"times in {instance.time_unit}" + f" from {instance.start}" * bool(instance.start)
        )
    given = {key.replace("index", "rate").removeprefix("family_") for key in context.keys}
    if defaults := [text for key, text in _DEFAULTS.items() if key not in given]:
        context.understood.append(f"defaulted: {', '.join(defaults)}")
    log.info("\n  ".join(lines + context.understood))
    if context.families and "setups" not in given and "setups by machine" not in instance.additions:
        context.ignored.append("the families, since there are no setups")
    if context.ignored:
        log.warning("  ignored: %s", some(list(dict.fromkeys(context.ignored)), 20))
