"""Reading what tells machines apart: the sheets Machines and Machine times."""

from collections import defaultdict
from functools import partial
from typing import Any

from flowfront.formats.sheets.context import Context, short, some
from flowfront.formats.sheets.grid import Names, Sheet, is_dash, words
from flowfront.formats.sheets.headings import (
    MACHINE_FIELDS,
    STAGE_FIELDS,
    Table,
    field_of,
    find_table,
    vocabulary,
)
from flowfront.formats.sheets.moments import time_at
from flowfront.formats.sheets.settings import name_at, without_footnotes
from flowfront.shop.changeovers import FORBIDDEN
from flowfront.shop.errors import InputError, brief
from flowfront.shop.records import Machine

_TIME_FIELDS = vocabulary(
    job="job, job name, order",
    stage="stage, stage name",
    machine="machine, machine name",
    time="time, processing time, duration",
    first="first setup",
)
_PROPERTIES = ("speed", "ready", "experience", "learning_rate", "learning_index")


def lists_machines(sheet: Sheet) -> bool:
    """Whether a sheet has a row for each machine, and not a count for each stage."""
    for row, _ in zip(sheet.filled_rows(), range(50), strict=False):
        if "stage" in {field_of(value, MACHINE_FIELDS) for value in sheet.rows[row]}:
            counted = "machines" in {field_of(value, STAGE_FIELDS) for value in sheet.rows[row]}
            return not counted and "machine" in {
                field_of(v, MACHINE_FIELDS) for v in sheet.rows[row]
            }
    return False


def machine_table(sheet: Sheet) -> Table:
    return table_with(sheet, MACHINE_FIELDS, "stage", "machine")


def table_with(sheet: Sheet, known: dict[str, str], *needed: str) -> Table:
    expected = f"the headings {', '.join(needed)}"
    table = find_table(sheet, partial(field_of, known=known), expected, needed, either_way=False)
    for key in needed:
        if key not in table.columns:
            raise InputError(f"{sheet.where}: no column is headed {key!r}")
    return table


def stages_listed(context: Context, table: Table) -> list[str]:
    """For a book with no sheet of stages: those that the machines name, in that order."""
    rows = without_footnotes(context, table)
    return list(dict.fromkeys(name_at(table.sheet, row, table.columns["stage"]) for row in rows))


def read_machines(context: Context, table: Table | None) -> None:
    """Set `context.machines` from the counts, the sheet of stages and any sheet of machines."""
    listed: dict[int, list[dict[str, Any]]] = defaultdict(list)
    for row in without_footnotes(context, table) if table else ():
        assert table is not None
        stage, name = (
            stage_at(context, table, row),
            name_at(table.sheet, row, table.columns["machine"]),
        )
        if any(machine["name"] == name for machine in listed[stage]):
            raise table.sheet.error(row, table.columns["machine"], f"{name!r} is listed twice")
        listed[stage].append({"name": name, **_properties(context, table, row, _PROPERTIES)})
    if table:
        context.ignore_columns(table, table.others)
        context.understood.append(
            f"{sum(map(len, listed.values()))} machines from {short(table.sheet)}"
        )
    for stage, count in enumerate(_counts(context, listed)):
        own, shared = listed[stage], {}
        if len(own) > count and table:
            name = context.keys["stages"][stage]
            raise InputError(
                f"{table.sheet.where}: {name!r} has {count} machines, and {len(own)} are listed"
            )
        if context.stage_rows:
            stages, rows = context.stage_rows
            shared = _properties(context, stages, rows[stage], _PROPERTIES[:3])
        own += [{"name": f"M{k + 1}"} for k in range(len(own), count)]
        context.machines.append([shared | machine for machine in own])


def _counts(context: Context, listed: dict[int, list[dict[str, Any]]]) -> list[int]:
    """As the book gives them. The flag `--machines` fills a gap here, and overrides them later."""
    stages, hints = context.keys["stages"], context.hints
    counts = context.keys.get("machines")
    if counts is None and (hints.machines or len(listed) == len(stages)):
        flagged = hints.machines if isinstance(hints.machines, tuple) else ()
        given = flagged if len(flagged) == len(stages) else [1] * len(stages)
        given = [hints.machines] * len(stages) if isinstance(hints.machines, int) else given
        if hints.stage_names:
            named = dict(zip(hints.stage_names, flagged, strict=True))
            given = [named.get(stage, 0) for stage in stages]
        counts = [len(listed[s]) or count for s, count in enumerate(given)]
    counts = [counts] * len(stages) if isinstance(counts, int) else counts
    if counts is None or 0 in counts:
        missing = [
            name for s, name in enumerate(stages) if not (counts[s] if counts else listed[s])
        ]
        raise InputError(
            f"{context.path}: the numbers of machines at {some(missing, 12)} are missing; give "
            f"--machines {','.join('1' * len(stages))} or a sheet of stages"
        )
    if len(counts) != len(stages):
        raise InputError(
            f"{context.path}: machines: expected {len(stages)} counts, got {len(counts)}"
        )
    return list(counts)


def _properties(context: Context, table: Table, row: int, keys: tuple[str, ...]) -> dict[str, Any]:
    sheet, found = table.sheet, {}
    for key in keys:
        column = table.columns.get(key)
        if column is None or is_dash(sheet.value(row, column)):
            continue
        if key == "ready":
            found[key] = max(time_at(context, table, row, column), 0.0)
        else:
            what, share = key.replace("_", " "), key in ("speed", "learning_rate")
            found[key] = context.cells.number(
                sheet, row, column, what, share, key == "learning_index"
            )
        try:
            Machine(**found)  # type: ignore[arg-type]
        except InputError as error:
            raise sheet.error(row, column, error) from None
    return found


def stage_at(context: Context, table: Table, row: int) -> int:
    return _found(table, row, "stage", Names(context.keys["stages"]))


def _found(table: Table, row: int, key: str, names: Names) -> int:
    text = table.sheet.text(row, table.columns[key])
    if (index := names.find(text)) is None:
        cause = f"{brief(text)} is none of the {key}s: {some(names.names, 12)}"
        raise table.sheet.error(row, table.columns[key], cause)
    return index


def machines_named(context: Context, table: Table, row: int) -> list[tuple[int, int]] | None:
    """The machines that a row's stage and machine mean, or None if it means the whole shop."""
    stage, machine = (
        table.sheet.text(row, table.columns[key]) if key in table.columns else ""
        for key in ("stage", "machine")
    )
    is_all = words(stage) == "all" and Names(context.keys["stages"]).find(stage) is None
    stages = (
        [stage_at(context, table, row)] if stage and not is_all else range(len(context.machines))
    )
    names = {s: [own["name"] for own in context.machines[s]] for s in stages}
    if not machine or (
        words(machine) == "all" and not any(machine in own for own in names.values())
    ):
        whole = not stage or is_all
        return None if whole else [(s, k) for s in stages for k in range(len(names[s]))]
    found = [(s, k) for s in stages if (k := machine_number(machine, names[s])) is not None]
    if len(found) != 1:
        known = some([name for own in names.values() for name in own], 12)
        cause = (
            "is at several stages; name its stage" if found else f"is none of the machines: {known}"
        )
        raise table.sheet.error(row, table.columns["machine"], f"{brief(machine)} {cause}")
    return found


def machine_number(text: str, names: list[str] | tuple[str, ...]) -> int | None:
    """A machine's index, from its name or else its number."""
    index = Names(names).find(text)
    if index is None and text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(names):
        return int(text) - 1
    return index


def read_machine_times(context: Context, sheet: Sheet) -> None:
    """A row replaces the job's time in Jobs on one machine. A dash means that it cannot use it."""
    table, processing = (
        table_with(sheet, _TIME_FIELDS, "job", "machine"),
        context.keys["processing"],
    )
    jobs, seen = Names(context.keys["jobs"]), dict[tuple[int, int, int], int]()
    firsts: dict[tuple[int, int], dict[int, Any]] = defaultdict(dict)
    time, first = table.columns.get("time"), table.columns.get("first")
    if time is None and first is None:
        raise InputError(f"{sheet.where}: no column is headed 'time'")
    for column in filter(None, (time, first)):
        context.note_unit(sheet, table.header, column)
    context.ignore_columns(table, table.others)
    for row in table.records():
        job = _found(table, row, "job", jobs)
        name_at(sheet, row, table.columns["machine"])
        for stage, k in machines_named(context, table, row) or ():
            if seen.setdefault((job, stage, k), row) != row:
                twin = sheet.address(seen[job, stage, k], table.columns["job"])
                raise sheet.error(
                    row, table.columns["job"], f"this job and machine are also in {twin}"
                )
            if time is not None and (value := sheet.value(row, time)) is not None:
                if not isinstance(times := processing[job][stage], list):
                    times = processing[job][stage] = [times] * len(context.machines[stage])
                banned = is_dash(value) or words(value) in ("no", FORBIDDEN)
                times[k] = None if banned else context.cells.duration(sheet, row, time, "a time")
            if first is not None and (value := sheet.value(row, first)) is not None:
                firsts[stage, k][job] = (
                    FORBIDDEN
                    if words(value) == FORBIDDEN
                    else context.cells.duration(sheet, row, first, "a setup time")
                )
    for (stage, k), given in firsts.items():
        machine = context.machines[stage][k]
        for job, row_times in enumerate(processing):
            own = row_times[stage][k] if isinstance(row_times[stage], list) else row_times[stage]
            if job not in given and own is not None:
                raise InputError(
                    f"{sheet.where}: {machine['name']!r} has first setups, but none for the job "
                    f"{jobs.names[job]!r}"
                )
        machine["first_setups"] = [given.get(job, 0) for job in range(len(processing))]
    context.understood.append(f"{len(seen)} times by machine from {short(sheet)}")
