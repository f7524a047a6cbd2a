"""Reading what tells machines apart: the sheets Machines and Machine times."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any, cast

from flowfront.formats.books.grid import Names, Sheet, as_text, is_dash, words
from flowfront.formats.layout.context import Context, short, some
from flowfront.formats.layout.headings import (
    MACHINE_FIELDS,
    Table,
    any_field_of,
    field_of,
    find_table,
    vocabulary,
)
from flowfront.formats.layout.rows import records
from flowfront.formats.layout.settings import name_at
from flowfront.formats.layout.titles import note_unit
from flowfront.formats.machine_counts import Counts
from flowfront.formats.questions import answer
from flowfront.formats.sheets.moments import time_at
from flowfront.shop.changeovers import FORBIDDEN
from flowfront.shop.errors import InputError, brief
from flowfront.shop.limits import MAX_VALUE
from flowfront.shop.records import Machine
from flowfront.shop.wording import counted

_TIME_FIELDS = vocabulary(
    job="job, job name, order",
    stage="stage, stage name",
    machine="machine, machine name",
    time="time, processing time, duration",
    first="first setup",
)
_PROPERTIES = ("speed", "ready", "experience", "learning_rate", "learning_index")
_PLAIN_NUMBER = re.compile(r"\d+([.,](\d\d?|\d{4,}))?")  # unlike 1,250, which has two readings


def machine_table(context: Context, sheet: Sheet) -> Table:
    return table_with(sheet, MACHINE_FIELDS, "stage", "machine", flagged=context.flagged_role)


def table_with(
    sheet: Sheet,
    known: dict[str, str],
    *needed: str,
    flagged: Callable[[Any], str | None] | None = None,
) -> Table:
    """The table with those headings. With `flagged`, flags and other languages may give them."""

    def role_of(value: Any) -> str | None:
        if flagged is None:
            return field_of(value, known)
        role = flagged(value)
        return (
            role
            if role in known.values()
            else None
            if role == "ignore"
            else any_field_of(value, known)
        )

    expected = f"the headings {', '.join(needed)}"
    spare = ("stage", "machine") if flagged else ()
    table = find_table(sheet, role_of, expected, needed, either_way=False, spare=spare)
    for key in needed:
        if key not in table.columns:
            raise InputError(f"{sheet.where}: no column is headed {key!r}")
    return table


def note_machines(context: Context, table: Table) -> None:
    """Their names may head the jobs' times. They also give the stages, if nothing else does."""
    names: dict[str, list[str]] = defaultdict(list)
    for row in records(context, table.sheet, list(table.records())):
        stage, machine = (name_at(table.sheet, row, table.columns[k]) for k in ("stage", "machine"))
        names[stage].append(machine)
    context.listed_machines = dict(names)
    if "stages" not in context.keys and not context.hints.machines.stages:
        context.keys["stages"] = list(names)


def read_machines(context: Context, table: Table | None) -> None:
    """Set `context.machines` from the counts, the sheet of stages and any sheet of machines."""
    listed: dict[int, list[dict[str, Any]]] = defaultdict(list)
    stages, costs = context.keys["stages"], _costs(context, table) if table else {}
    for row in records(context, table.sheet, list(table.records())) if table else ():
        assert table is not None
        if table.sheet.text(row, table.columns["stage"]) in context.unvisited:
            continue
        stage, name = (
            stage_at(context, table, row),
            name_at(table.sheet, row, table.columns["machine"]),
        )
        if any(machine["name"] == name for machine in listed[stage]):
            raise table.sheet.error(row, table.columns["machine"], f"{name!r} is listed twice")
        listed[stage].append({"name": name, **_properties(context, table, row, _PROPERTIES)})
        listed[stage][-1]["cost"] = costs.get(row, 0.0)
    if table:
        context.side_tables.append(("machines", table))
        context.understood.append(
            f"{counted(sum(map(len, listed.values())), 'machine')} from {short(table.sheet)}"
        )
    for name, names in context.machine_names.items():
        _follow_times(context, stages.index(name), names, listed[stages.index(name)])
    for stage, count in enumerate(_counts(context, listed)):
        own, shared = listed[stage], {}
        if len(own) > count or (len(own) < count and stages[stage] in context.machine_names):
            where = table.sheet.where if table else context.where
            raise InputError(
                f"{where}: {stages[stage]!r} has {count} machines, and {len(own)} are listed"
            )
        if context.stage_rows:
            about, rows = context.stage_rows
            shared = _properties(context, about, rows[stages[stage]], _PROPERTIES[:3])
        own += [{"name": f"M{k + 1}"} for k in range(len(own), count)]
        context.machines.append([shared | machine for machine in own])


def _costs(context: Context, table: Table) -> dict[int, float]:
    """By row. Few plans need them, so any but plain numbers only describe, with no question."""
    sheet = table.sheet
    for column in [c for c in table.others if words(table.heading(c)) == "cost"][:1]:
        cells = {r: v for r in table.records() if not is_dash(v := sheet.value(r, column))}
        is_ours = context.has_own_headings and sheet.delimiter == ","
        costs = {row: _cost(value, is_ours) for row, value in cells.items()}
        is_ignored = (
            context.flagged("cost", f"{short(sheet).removesuffix('.csv')} cost") == "ignore"
        )
        if not is_ignored and all(0 <= cost <= MAX_VALUE for cost in costs.values()):
            table.others.remove(column)
            context.understood += ["'cost' is for each unit of time on a machine"] * bool(costs)
            return costs
    return {}


def _cost(value: Any, has_points: bool) -> float:
    """NaN unless it has one reading."""
    if _PLAIN_NUMBER.fullmatch(text := as_text(value)):
        return float(text.replace(",", "."))
    is_number = isinstance(value, float) or (
        has_points and re.fullmatch(r"\d+\.?\d*(e-\d+)?", text)
    )
    return float(value if is_number else "nan")


def _follow_times(
    context: Context, stage: int, names: list[str], own: list[dict[str, Any]]
) -> None:
    """Where jobs have a time for each machine, list those machines, or match them to the list."""
    if not own:
        own += [{"name": name} for name in names]
    listed = [machine["name"] for machine in own]
    places = [machine_number(name, listed) for name in names]
    if None in places:
        cause = f"{names[places.index(None)]!r} is none of the machines {some(listed, 12)}"
        raise InputError(f"{context.where}: {cause}")
    for _, step in context.visits(stage):
        if isinstance(times := step["time"], list):
            by_place = dict(zip(places, times, strict=True))
            times[:] = [by_place.get(k) for k in range(len(own))]
    if stage in context.job_setups:
        setups = dict(zip(places, context.job_setups[stage], strict=True))
        context.job_setups[stage] = [
            setups.get(k, context.job_setups[stage][0]) for k in range(len(own))
        ]


def _counts(context: Context, listed: dict[int, list[dict[str, Any]]]) -> list[int]:
    """As the book gives them. The flag `--machines` fills a gap here, and overrides them later."""
    stages, flag = context.keys["stages"], context.hints.machines
    counts, by_times = context.keys.get("machines"), [s in context.machine_names for s in stages]
    context.overriding = flag
    if isinstance(flag.counts, int) and any(by_times):
        free = [stage for stage, fixed in zip(stages, by_times, strict=True) if not fixed]
        context.overriding = Counts.of(dict.fromkeys(free, flag.counts))
    if counts is None:
        by_name = context.counted(stages)
        is_given = [bool(flag.counts) and (not flag.stages or s in flag.stages) for s in stages]
        given = cast(tuple[int, ...], by_name.counts)
        counts = [len(listed[s]) or count * is_given[s] for s, count in enumerate(given)]
    elif isinstance(counts, int):
        counts = [len(listed[s]) if fixed else counts for s, fixed in enumerate(by_times)]
    if len(counts) != len(stages):
        raise InputError(
            f"{context.where}: machines: expected {len(stages)} counts, got {len(counts)}"
        )
    named = context.counted(stages)._replace(counts=tuple(count or 1 for count in counts))
    if missing := [stage for stage, count in zip(stages, counts, strict=True) if not count]:
        text = f"{context.where}: the numbers of machines at {some(missing, 12)} are missing."
        context.ask(text, answer("for example", machines=str(named)), typed="machines")
    return [count or 1 for count in counts]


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
    return found_at(table, row, "stage", Names(context.keys["stages"]))


def found_at(table: Table, row: int, key: str, names: Names) -> int:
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
    table = table_with(sheet, _TIME_FIELDS, "job", "machine")
    jobs, seen = Names(context.keys["jobs"]), dict[tuple[int, int, int], int]()
    firsts: dict[tuple[int, int], dict[int, Any]] = defaultdict(dict)
    time, first = table.columns.get("time"), table.columns.get("first")
    if time is None and first is None:
        raise InputError(f"{sheet.where}: no column is headed 'time'")
    for column in filter(None, (time, first)):
        note_unit(context, table, column, "time" if column == time else "setup")
    context.side_tables.append(("times", table))
    for row in table.records():
        job = found_at(table, row, "job", jobs)
        name_at(sheet, row, table.columns["machine"])
        for stage, k in machines_named(context, table, row) or ():
            if seen.setdefault((job, stage, k), row) != row:
                twin = sheet.address(seen[job, stage, k], table.columns["job"])
                raise sheet.error(
                    row, table.columns["job"], f"this job and machine are also in {twin}"
                )
            if time is not None and (value := sheet.value(row, time)) is not None:
                if (times := _by_machine(context, job, stage)) is None:
                    cause = "this job has no one step at this stage, so give the time in its route"
                    raise sheet.error(row, time, cause)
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
        for job, _ in context.visits(stage, k):
            if job not in given:
                raise InputError(
                    f"{sheet.where}: {machine['name']!r} has first setups, but none for the job "
                    f"{jobs.names[job]!r}"
                )
        machine["first_setups"] = [given.get(job, 0) for job in range(len(jobs.names))]
    context.understood.append(f"{counted(len(seen), 'time')} by machine from {short(sheet)}")


def _by_machine(context: Context, job: int, stage: int) -> list[Any] | None:
    """A job's times at a stage, as a list that can be changed. None unless they are one step's."""
    if "routes" in context.keys:
        name = context.keys["stages"][stage]
        cells: list[Any] = [
            (step, "time") for step in context.keys["routes"][job] if step["stage"] == name
        ]
    else:
        cells = [(context.keys["processing"][job], stage)]
    if len(cells) != 1:
        return None
    [(holder, key)] = cells
    if not isinstance(times := holder[key], list):
        times = holder[key] = [times] * len(context.machines[stage])
    return times
