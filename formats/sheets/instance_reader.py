"""Reading a shop from a workbook, a folder of CSV files or one CSV file of jobs."""

import logging
from collections import defaultdict
from pathlib import Path

from flowfront.formats.files import blaming
from flowfront.formats.hints import Hints
from flowfront.formats.sheets.context import Context, some
from flowfront.formats.sheets.grid import Names, Sheet
from flowfront.formats.sheets.headings import field_of, vocabulary
from flowfront.formats.sheets.jobs import read_jobs
from flowfront.formats.sheets.loading import open_book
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
    for role in ("jobs", "stages", "settings"):
        if len(roles[role]) > 1 or not roles["jobs"]:
            found = some([repr(title) for title in roles[role] or book], 12)
            raise InputError(f"{path}: expected one sheet or file named {role!r}, found {found}")
    loaded: dict[str, Sheet] = {}

    def sheets(titles: list[str]) -> list[Sheet]:
        return [loaded.get(title) or loaded.setdefault(title, book[title]()) for title in titles]

    cells = Cells(hints)
    while True:
        context = Context(hints, cells)
        for sheet in sheets(roles["settings"]):
            read_settings_sheet(context, sheet)
        for sheet in sheets(roles["stages"]):
            read_stages(context, sheet)
        read_jobs(context, *sheets(roles["jobs"]))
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
    keys, hints = context.keys, context.hints
    machines = keys.get("machines", hints.machines)
    if machines is None:
        example = ",".join("1" * len(keys["stages"]))
        raise InputError(
            f"the numbers of machines at {some(keys['stages'], 12)} are missing; give "
            f"--machines {example} or a sheet of stages"
        )
    if isinstance(machines, int) or (hints.machines and not hints.stage_names):
        machines = [machines if isinstance(machines, int) else 1] * len(keys["stages"])
    calendar = {"start": context.start, "time_unit": context.cells.unit}
    return hints.applied_to(Instance.from_dict(keys | calendar | {"machines": machines}, name))


def _tell(path: Path, instance: Instance, context: Context) -> None:
    stages = [
        f"{name} ({count})" for name, count in zip(instance.stages, instance.machines, strict=True)
    ]
    lines = [
        f"Read {path}: {instance.num_jobs} jobs ({some(list(instance.jobs), 3)})",
        f"stages (machines): {', '.join(stages)}",
    ]
    if instance.time_unit:
        lines.append(
            f"times in {instance.time_unit}" + f" from {instance.start}" * bool(instance.start)
        )
    given = {key.replace("index", "rate") for key in context.keys}
    if defaults := [text for key, text in _DEFAULTS.items() if key not in given]:
        context.understood.append(f"defaulted: {', '.join(defaults)}")
    log.info("\n  ".join(lines + context.understood))
    if context.families and "setups" not in context.keys:
        context.ignored.append("the families, since there are no setups")
    if context.ignored:
        log.warning("  ignored: %s", some(list(dict.fromkeys(context.ignored)), 20))
