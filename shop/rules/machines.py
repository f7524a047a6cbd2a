"""Machines that differ, and that each does one operation at a time, for as long as it takes."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.changeovers import (
    parse_family_table,
    parse_matrix,
    parse_row,
    with_words,
    written,
    written_by_family,
)
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.primitives import Primitive
from flowfront.shop.records import Machine
from flowfront.shop.rules.rule import ByJob, Keys, Rule, Timed, is_before, named, with_lengths
from flowfront.shop.shifts import parse_closed, written_closed, written_shifts
from flowfront.shop.wording import dated

_MACHINE_KEYS = [key for key in Machine.__dataclass_fields__ if key != "_"]
_BY_MACHINE = {
    "speed": "machine speeds",
    "setups": "setups by machine",
    "family_setups": "setups by machine",
    "first_setups": "setups by machine",
    "ready": "ready times",
    "experience": "experience",
    "learning_rate": "learning that differs by machine",
    "learning_index": "learning that differs by machine",
}


class Machines(Rule):
    keys = ("machines",)
    format, turn, primitives = 2, 2, (Primitive.MACHINE_CHOICE, Primitive.SEQUENCE)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        listed = tuple(
            _machines(f"machines[{s}]", entry, shop) if fields.is_list(entry) else ()
            for s, entry in enumerate(fields.items("machines", given["machines"]))
        )
        return {"listed_machines": listed}

    def write(self, shop: ShopData) -> dict[str, Any]:
        entries = [
            [_machine_keys(machine, shop.family_names) for machine in listed] or count
            for listed, count in zip(shop.listed_machines, shop.machines, strict=True)
        ]
        versions = (3 if m.cost else 2 for listed in shop.listed_machines for m in listed)
        return {"machines": entries, "format": max(versions, default=1)}

    def features(self, shop: ShopData) -> Iterable[str]:
        keys = (
            key for stage in shop.listed_machines for machine in stage for key in machine.given()
        )
        return (_BY_MACHINE[key] for key in keys if key in _BY_MACHINE)

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        holders: dict[tuple[int, int], Timed] = {}
        for batch, setup, processing in with_lengths(shop, operations):
            op, slot = batch[0], shop.steps.slot.item
            name, who = f"machine {shop.machine_names[op.stage][op.machine]!r}", named(shop, op)
            if barred := [o for o in batch if math.isnan(op.station.processing.item(slot(o.step)))]:
                yield f"{named(shop, barred[0])} cannot use {name}"
                continue
            holder = holders.get((op.stage, op.machine))
            if is_before(op.setup_start, free := holder.leave if holder else op.station.ready):
                yield (
                    f"{who} takes {name} at {dated(shop, op.setup_start)}, but that is not free "
                    f"until {dated(shop, free)}"
                    + (f", when {shop.jobs[holder.job]!r} leaves it" if holder else "")
                )
            since, start, end = map(op.station.calendar.worked, (op.setup_start, op.start, op.end))
            is_long = is_before(since + setup, start) and not shop.anticipatory
            if setup < math.inf and (is_long or is_before(start, since + setup)):
                yield f"{who} has {start - since:g} for its setup, which takes {setup:g}"
            if is_before(end, start + processing) or is_before(start + processing, end):
                yield f"{who} has {end - start:g} for its work, which takes {processing:g}"
            holders[op.stage, op.machine] = max(batch, key=lambda own: own.leave)


def _machines(field: str, entries: Any, shop: ShopData) -> tuple[Machine, ...]:
    """Empty if a count would say as much."""
    machines = []
    for k, entry in enumerate(entries):
        try:
            machines.append(_machine(entry, f"M{k + 1}", shop))
        except InputError as error:
            raise InputError(f"{field}[{k}]: {error}") from None
    fields.names(field, [machine.name for machine in machines], len(machines), "")
    plain = all(machine.given() == {"name": f"M{k}"} for k, machine in enumerate(machines, 1))
    return () if plain else tuple(machines)


def _machine(entry: Any, name: str, shop: ShopData) -> Machine:
    jobs, kinds, clock = shop.num_jobs, shop.family_names, shop.clock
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


def _machine_keys(machine: Machine, kinds: tuple[str, ...]) -> dict[str, Any]:
    writers: dict[str, Any] = {
        "setups": lambda matrix: [written(row) for row in matrix],
        "family_setups": lambda table: written_by_family(table, kinds),
        "first_setups": written,
        "closed": written_closed,
        "shifts": written_shifts,
        "name": str,
    }
    return {key: writers.get(key, _number)(value) for key, value in machine.given().items()}


def _number(value: float) -> float | None:
    return fields.or_none(np.array([value]))[0]


RULE = Machines()
