"""Checking the frame of a shop, on which every rule builds: its names, its size and its clock."""

import math
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np

from flowfront.shop import fields, limits
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.fields import Floats
from flowfront.shop.records import Detail, Machine
from flowfront.shop.shifts import SECONDS_PER_UNIT, Clock
from flowfront.shop.zones import has_zone, in_zone, parse_date

FRAME_KEYS = ("name", "jobs", "stages", "start", "time_unit", "time_zone", "details")


def frame_of(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a shop that belong to no rule."""
    entries = fields.items("machines", keys["machines"])
    check_size(1, len(entries))
    counts = tuple(_count(f"machines[{s}]", entry) for s, entry in enumerate(entries))
    if keys["processing"] is not None and keys["routes"] is not None:
        raise InputError("processing and routes: give one of them, not both")
    if keys["processing"] is None and keys["routes"] is None:
        raise InputError("processing: this key is required, unless there are routes")
    work = "processing" if keys["routes"] is None else "routes"
    n, g = len(fields.items(work, keys[work])), len(counts)
    check_size(n, g, compact=keys["family_setups"] is not None or work == "routes")
    start, unit = _zoned(parse_start(keys["start"]), keys["time_zone"]), keys["time_unit"]
    if unit not in (None, *SECONDS_PER_UNIT):
        raise unknown("time_unit", unit, SECONDS_PER_UNIT)
    if start is not None and unit is None:
        raise InputError("start: a calendar start needs a time_unit too")
    return {
        "name": fields.label("name", keys["name"]),
        "machines": counts,
        "jobs": fields.names("jobs", keys["jobs"], n, f"one per row of {work}"),
        "stages": fields.names("stages", keys["stages"], g, "one per entry of machines"),
        "start": start,
        "time_unit": unit,
        "by_wall": has_zone(start) and has_shifts(keys["shifts"], entries),
        "details": _details(keys["details"], n),
    }


def times_by_job(field: str, value: Any, jobs: int, clock: Clock) -> Floats:
    """Times or dates, which may lie before the start. None, for never, becomes infinity."""
    cells = [None] * jobs if value is None else fields.items(field, value, jobs, "one per job")
    return np.array(
        [
            math.inf
            if cell is None
            else fields.number(
                f"{field}[{j}]", clock.time_of(f"{field}[{j}]", cell), -limits.MAX_VALUE
            )
            for j, cell in enumerate(cells)
        ]
    )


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
    elif type(value) is tuple and not all(isinstance(part, str | float) for part in value):
        return tuple(map(frozen, value))
    return value


def thawed(value: Any) -> Any:
    """With plain dictionaries again, as pickling needs."""
    if isinstance(value, Mapping):
        return {key: thawed(part) for key, part in value.items()}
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


def _count(field: str, entry: Any) -> int:
    return fields.whole(
        field, len(entry) if fields.is_list(entry) else entry, 1, limits.MAX_MACHINES
    )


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
