"""Checking the keys of an instance, and putting each into the form that the instance holds."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np

from flowfront.shop import fields, limits
from flowfront.shop.changeovers import parse_family_table, parse_matrix, parse_row, with_words
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.fields import Floats
from flowfront.shop.learning import Learning
from flowfront.shop.records import Detail, Machine
from flowfront.shop.shifts import SECONDS_PER_UNIT, Clock, parse_closed, parse_shifts
from flowfront.shop.zones import in_zone, parse_date

LEARNING_ON = ("setups", "processing", "both")
_MACHINE_KEYS = [key for key in Machine.__dataclass_fields__ if key != "_"]


def parsed(keys: dict[str, Any]) -> dict[str, Any]:
    """The fields of an `Instance`, from its arguments."""
    entries = fields.items("machines", keys["machines"])
    check_size(1, len(entries))
    counts = tuple(_count(f"machines[{s}]", entry) for s, entry in enumerate(entries))
    rows, g = fields.items("processing", keys["processing"]), len(counts)
    n, compact = len(rows), keys["family_setups"] is not None
    check_size(n, g, compact)
    jobs = fields.names("jobs", keys["jobs"], n, "one per row of processing")
    stages = fields.names("stages", keys["stages"], g, "one per entry of machines")
    processing, machine_times = _processing(rows, counts, jobs, stages)
    start = _zoned(parse_start(keys["start"]), keys["time_zone"])
    clock = _clock(start, keys["time_unit"], has_shifts(keys["shifts"], entries))
    if not isinstance(keys["anticipatory"], bool):
        raise InputError(f"anticipatory: expected true or false, got {brief(keys['anticipatory'])}")
    if not isinstance(keys["learning_on"], str) or keys["learning_on"] not in LEARNING_ON:
        raise unknown("learning_on", keys["learning_on"], LEARNING_ON)
    families = _labels("families", keys["families"], n)
    kinds = tuple(dict.fromkeys(families))
    job_setups, family_tables = _setups(keys["setups"], keys["family_setups"], n, g, kinds)
    listed = tuple(
        _machines(f"machines[{s}]", entry, n, kinds, clock) if fields.is_list(entry) else ()
        for s, entry in enumerate(entries)
    )
    shifts = parse_shifts("shifts", keys["shifts"], "the shop")
    clock.hours("shifts", shifts)
    learning = (keys[f"learning_{part}"] for part in ("rate", "index", "floor"))
    return {
        "name": fields.label("name", keys["name"]),
        "machines": counts,
        "processing": processing,
        "due": _due(keys["due"], n, clock),
        "weights": _per_job("weights", keys["weights"], n, 1.0),
        "release": _per_job("release", _dated("release", keys["release"], n, clock, 0), n, 0.0),
        "learning": Learning.parse(g, *learning),
        "anticipatory": keys["anticipatory"],
        "jobs": jobs,
        "stages": stages,
        "start": clock.start,
        "time_unit": clock.unit,
        "families": families,
        "lags": _lags(keys["lags"], n, g),
        "closed": parse_closed("closed", keys["closed"], clock),
        "shifts": shifts,
        "learning_on": keys["learning_on"],
        "learning_gain": _gain(keys["learning_gain"], n),
        "details": _details(keys["details"], n),
        "listed_machines": listed,
        "machine_times": machine_times,
        "job_setups": job_setups,
        "family_tables": family_tables,
    }


def check_size(jobs: int, stages: int, compact: bool = False) -> None:
    """Refuse a shop beyond the limits before anything of that size is allocated."""
    if not 1 <= jobs <= limits.MAX_JOBS:
        raise InputError(f"processing: a shop has 1 to {limits.MAX_JOBS:,} jobs, got {jobs:,}")
    if not 1 <= stages <= limits.MAX_STAGES:
        raise InputError(f"machines: a shop has 1 to {limits.MAX_STAGES} stages, got {stages:,}")
    if stages * jobs**2 > limits.MAX_SETUPS and not compact:
        raise InputError(
            f"processing: {jobs:,} jobs at {stages} stages are beyond the limit of "
            f"{limits.MAX_SETUPS:,} for stages × jobs², unless setups are between families"
        )


def parse_start(value: Any) -> datetime | None:
    if value is None or isinstance(value, datetime):
        return value
    try:
        return parse_date(value)
    except (TypeError, ValueError):
        zone = "[Europe/Berlin]" * ("[" in str(value))
        raise InputError(f"start: expected 2027-03-01 06:00{zone}, got {brief(value)}") from None


def frozen(value: Any) -> Any:
    """The value with its arrays and dictionaries made read-only."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, Machine):
        for part in (value.setups, value.family_setups, value.first_setups):
            frozen(part)
    elif isinstance(value, dict):
        return MappingProxyType({key: frozen(part) for key, part in value.items()})
    elif isinstance(value, tuple) and not all(isinstance(part, str | float) for part in value):
        return tuple(map(frozen, value))
    return value


def has_shifts(own: Any, stages: Iterable[Any]) -> bool:
    """From the keys `shifts` and `machines`, as yet unchecked."""
    machines = (machine for stage in stages if fields.is_list(stage) for machine in stage)
    return own is not None or any(
        m.get("shifts") if isinstance(m, Mapping) else getattr(m, "shifts", None) for m in machines
    )


def _zoned(start: datetime | None, zone: Any) -> datetime | None:
    if zone is None:
        return start
    if start is None:
        raise InputError("time_zone: this needs a start")
    try:
        return in_zone(start, zone)
    except ValueError:
        raise InputError(f"time_zone: expected one like Europe/Berlin, got {brief(zone)}") from None


def _clock(start: datetime | None, unit: Any, by_wall: bool) -> Clock:
    if unit not in (None, *SECONDS_PER_UNIT):
        raise unknown("time_unit", unit, SECONDS_PER_UNIT)
    if start is not None and unit is None:
        raise InputError("start: a calendar start needs a time_unit too")
    return Clock(start, unit, by_wall)


def _count(field: str, entry: Any) -> int:
    return fields.whole(
        field, len(entry) if fields.is_list(entry) else entry, 1, limits.MAX_MACHINES
    )


def _machines(
    field: str, entries: Any, jobs: int, kinds: tuple[str, ...], clock: Clock
) -> tuple[Machine, ...]:
    """Empty if a count would say as much."""
    machines = []
    for k, entry in enumerate(entries):
        try:
            machines.append(_machine(entry, f"M{k + 1}", jobs, kinds, clock))
        except InputError as error:
            raise InputError(f"{field}[{k}]: {error}") from None
    fields.names(field, [machine.name for machine in machines], len(machines), "")
    plain = all(machine.given() == {"name": f"M{k}"} for k, machine in enumerate(machines, 1))
    return () if plain else tuple(machines)


def _machine(entry: Any, name: str, jobs: int, kinds: tuple[str, ...], clock: Clock) -> Machine:
    if isinstance(entry, Mapping):
        for key in entry:
            if key not in _MACHINE_KEYS:
                raise unknown("key", key, _MACHINE_KEYS)
        entry = Machine(**{key: value for key, value in entry.items() if value is not None})
    elif isinstance(entry, str):
        entry = Machine(entry)
    elif not isinstance(entry, Machine):
        raise InputError(f"expected a machine, like {{'name': 'Press 1'}}, got {brief(entry)}")
    changes: dict[str, Any] = {}
    if entry.setups is not None:
        changes["setups"] = parse_matrix("setups", entry.setups, jobs)
    if entry.family_setups is not None:
        changes["family_setups"] = parse_family_table("family_setups", entry.family_setups, kinds)
    if entry.first_setups is not None:
        row = with_words(entry.first_setups)
        changes["first_setups"] = parse_row("first_setups", row, jobs, "one per job")
    clock.hours("shifts", entry.shifts)
    machine: Machine = replace(
        entry,
        name=entry.name or name,
        ready=max(clock.time_of("ready", entry.ready), 0.0),
        closed=parse_closed("closed", entry.closed, clock),
        **changes,
    )
    return machine


def _processing(
    rows: list[Any], counts: tuple[int, ...], jobs: tuple[str, ...], stages: tuple[str, ...]
) -> tuple[Floats, dict[int, Floats]]:
    """Each job's least time at each stage, and by machine where those differ."""
    times = np.empty((len(rows), len(counts)))
    by_machine: dict[tuple[int, int], Floats] = {}
    for j, row in enumerate(rows):
        field = f"processing[{j}]"
        cells = fields.items(field, row, len(counts), "one per stage")
        for s in [s for s, cell in enumerate(cells) if fields.is_list(cell)]:
            own = fields.numbers(f"{field}[{s}]", cells[s], counts[s], "one per machine", np.nan)
            if np.isnan(own).all():
                raise InputError(
                    f"{field}[{s}]: the job {jobs[j]!r} has no machine at stage {stages[s]!r}; to "
                    "skip the stage, give null in place of the list"
                )
            cells[s] = float(np.nanmin(own))
            if (own != cells[s]).any():
                by_machine[j, s] = own
        times[j] = fields.numbers(field, cells, len(counts), "one per stage", np.nan)
        if np.isnan(times[j]).all():
            raise InputError(f"{field}: the job skips every stage; it is {jobs[j]!r}")
    differing = sorted({s for _, s in by_machine})
    tables = {s: np.repeat(times[:, s, None], counts[s], axis=1) for s in differing}
    for (j, s), own in by_machine.items():
        tables[s][j] = own
    return times, tables


def _setups(
    by_job: Any, by_family: Any, jobs: int, stages: int, kinds: tuple[str, ...]
) -> tuple[Floats, tuple[Floats | None, ...]]:
    """The matrices of the stages that go by jobs, and for each stage its table if it has one."""
    matrices = [None] * stages
    if by_job is not None:
        matrices = fields.items("setups", by_job, stages, "one matrix per stage")
    tables: list[Floats | None] = [None] * stages
    if by_family is not None:
        if isinstance(by_family, Mapping):  # one for all the stages that have no matrix
            by_family = [by_family if matrix is None else None for matrix in matrices]
        for s, table in enumerate(
            fields.items("family_setups", by_family, stages, "one per stage")
        ):
            if table is not None and matrices[s] is not None:
                raise InputError(f"setups[{s}] and family_setups[{s}]: give one of them, not both")
            if matrices[s] is None:
                given = np.zeros((len(kinds) + 1, len(kinds))) if table is None else table
                tables[s] = parse_family_table(f"family_setups[{s}]", given, kinds)
    dense = [s for s, table in enumerate(tables) if table is None]
    check_size(jobs, max(len(dense), 1), compact=not dense)
    setups = np.zeros((len(dense), jobs + 1, jobs))
    for place, s in enumerate(dense):
        if matrices[s] is not None:
            setups[place] = parse_matrix(f"setups[{s}]", matrices[s], jobs)
    return setups, tuple(tables)


def _per_job(field: str, value: Any, jobs: int, default: float) -> Floats:
    if value is None:
        return np.full(jobs, default)
    return fields.numbers(field, value, jobs, "one per job")


def _dated(field: str, value: Any, jobs: int, clock: Clock, earliest: float) -> Any:
    if value is None:
        return None
    return [
        max(clock.time_of(f"{field}[{j}]", cell), earliest) if isinstance(cell, date) else cell
        for j, cell in enumerate(fields.items(field, value, jobs, "one per job"))
    ]


def _due(value: Any, jobs: int, clock: Clock) -> Floats:
    cells = _dated("due", value, jobs, clock, -math.inf) or [None] * jobs
    return np.array(
        [
            math.inf if cell is None else fields.number(f"due[{j}]", cell, -limits.MAX_VALUE)
            for j, cell in enumerate(cells)
        ]
    )


def _labels(field: str, value: Any, jobs: int) -> tuple[str, ...]:
    row = () if value is None else fields.items(field, value, jobs, "one per job")
    return tuple(fields.label(f"{field}[{j}]", name) for j, name in enumerate(row))


def _lags(value: Any, jobs: int, stages: int) -> Floats:
    if value is None:
        return np.zeros((jobs, stages))
    rows = fields.items("lags", value)
    if rows and not any(map(fields.is_list, rows)):  # one row for all jobs
        return np.tile(fields.numbers("lags", rows, stages, "one per stage", 0.0), (jobs, 1))
    rows = fields.items("lags", rows, jobs, "one per job")
    return np.array(
        [
            fields.numbers(f"lags[{j}]", row, stages, "one per stage", 0.0)
            for j, row in enumerate(rows)
        ]
    )


def _gain(value: Any, jobs: int) -> str | tuple[float, ...]:
    if isinstance(value, str):
        if value not in ("jobs", "time"):
            raise unknown("learning_gain", value, ("jobs", "time"))
        return value
    return tuple(fields.numbers("learning_gain", value, jobs, "one per job").tolist())


def _details(value: Any, jobs: int) -> dict[str, tuple[Detail, ...]]:
    if not isinstance(value, Mapping | None):
        raise InputError(
            f"details: expected headings with a value for each job, got {brief(value)}"
        )
    headings = fields.names("details", list(value), len(value), "") if value else ()
    return {
        heading: tuple(
            _detail(f"details[{heading!r}][{j}]", cell)
            for j, cell in enumerate(
                fields.items(f"details[{heading!r}]", column, jobs, "one per job")
            )
        )
        for heading, column in zip(headings, (value or {}).values(), strict=True)
    }


def _detail(field: str, value: object) -> Detail:
    """Text on one line, a number, or nothing."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = fields.number(field, value, -1e300, 1e300)
        return int(value) if number.is_integer() and abs(number) < 1e15 else number  # type: ignore[call-overload]
    if isinstance(value, list | tuple | Mapping):
        raise InputError(f"{field}: expected text or a number, got {brief(value)}")
    text = "" if value is None else str(value).removesuffix(" 00:00:00" * isinstance(value, date))
    return " ".join("".join(c if c.isprintable() else " " for c in text).split()) or None
