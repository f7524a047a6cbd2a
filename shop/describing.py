"""An instance as the content of its file, and in words what it uses beyond format 1."""

from typing import TYPE_CHECKING, Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.changeovers import written, written_by_family
from flowfront.shop.records import Machine
from flowfront.shop.shifts import Shifts
from flowfront.shop.zones import zone_name

if TYPE_CHECKING:
    from flowfront.shop.instance import Instance

_BY_MACHINE = {
    "speed": "machine speeds",
    "setups": "setups by machine",
    "family_setups": "setups by machine",
    "first_setups": "setups by machine",
    "ready": "ready times",
    "experience": "experience",
    "learning_rate": "learning that differs by machine",
    "learning_index": "learning that differs by machine",
    "closed": "closed periods",
    "shifts": "shifts",
}


def additions_of(shop: "Instance") -> tuple[str, ...]:
    keys = (key for stage in shop.listed_machines for machine in stage for key in machine.given())
    used = {
        "times or eligibility by machine": bool(shop.machine_times),
        **{_BY_MACHINE[key]: True for key in keys if key != "name"},
        **{
            name: True
            for name, given in (("closed periods", shop.closed), ("shifts", shop.shifts))
            if given
        },
        "lags": shop.lags_before.any(),
        "forbidden changeovers": has_forbidden(shop),
        "learning on processing": shop.learning_on != "setups",
        "learning by time or experience": shop.learning_gain != "jobs",
    }
    return tuple(name for name, present in used.items() if present)


def has_forbidden(shop: "Instance") -> bool:
    tables = [own.times for own in shop.changeovers]
    for machine in (machine for stage in shop.listed_machines for machine in stage):
        own = (machine.setups, machine.family_setups, machine.first_setups)
        tables += [np.asarray(table) for table in own if table is not None]
    return any(table.max() == np.inf for table in tables)


def keys_of(shop: "Instance") -> dict[str, Any]:
    data: dict[str, Any] = {"format": 1, "name": shop.name}
    for key, names in (("jobs", shop.jobs), ("stages", shop.stages)):
        if names != fields.names(key, None, len(names), ""):
            data[key] = list(names)
    kinds = tuple(dict.fromkeys(shop.families))
    data["machines"] = [
        [_machine_keys(machine, kinds) for machine in listed] or count
        for listed, count in zip(shop.listed_machines, shop.machines, strict=True)
    ]
    data["processing"] = [fields.or_none(row) for row in shop.processing]
    for stage, times in shop.machine_times.items():
        for job in np.flatnonzero((times != times[:, :1]).any(axis=1) & shop.visits[:, stage]):
            data["processing"][job][stage] = fields.or_none(times[job])
    if shop.job_setups.any() or 0 < len(shop.job_setups) < shop.num_stages:
        data["setups"] = [
            [written(row) for row in own.times] if table is None else None
            for own, table in zip(shop.changeovers, shop.family_tables, strict=True)
        ]
    for key, default in (("due", np.inf), ("weights", 1), ("release", 0)):
        if (getattr(shop, key) != default).any():
            data[key] = fields.or_none(getattr(shop, key))
    data |= shop.learning.to_dict()
    if shop.anticipatory:
        data["anticipatory"] = True
    if shop.start:
        data["start"] = shop.start.isoformat()
        if zone := zone_name(shop.start):
            data["time_zone"] = zone
    if shop.time_unit:
        data["time_unit"] = shop.time_unit
    newer = _format_2_keys(shop, kinds)
    if newer or shop.additions or any(shop.listed_machines) or (shop.due < 0).any():
        data |= {"format": 2, **newer}
    return data


def _format_2_keys(shop: "Instance", kinds: tuple[str, ...]) -> dict[str, Any]:
    tables, gain = shop.family_tables, shop.learning_gain
    keys = {
        "families": list(shop.families),
        "family_setups": any(table is not None for table in tables)
        and [None if table is None else written_by_family(table, kinds) for table in tables],
        "lags": shop.lags.any() and [fields.or_none(row) for row in shop.lags],
        "closed": _periods(shop.closed),
        "shifts": _pattern(shop.shifts or {}),
        "learning_on": shop.learning_on != "setups" and shop.learning_on,
        "learning_gain": gain != "jobs"
        and (gain if isinstance(gain, str) else fields.or_none(np.array(gain))),
        "details": {heading: list(column) for heading, column in shop.details.items()},
    }
    return {key: value for key, value in keys.items() if value}


def _machine_keys(machine: Machine, kinds: tuple[str, ...]) -> dict[str, Any]:
    writers: dict[str, Any] = {
        "setups": lambda matrix: [written(row) for row in matrix],
        "family_setups": lambda table: written_by_family(table, kinds),
        "first_setups": written,
        "closed": _periods,
        "shifts": _pattern,
        "name": str,
    }
    return {key: writers.get(key, _number)(value) for key, value in machine.given().items()}


def _number(value: float) -> float | None:
    return fields.or_none(np.array([value]))[0]


def _periods(closed: Any) -> list[list[float | None]]:
    return [fields.or_none(np.array(period)) for period in closed]


def _pattern(shifts: Shifts) -> dict[str, list[str]]:
    return {days: list(hours) for days, hours in shifts.items()}
