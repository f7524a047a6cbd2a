"""Machines and calendars as sheets."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from flowfront.formats.sheets.writing import Rows, header
from flowfront.shop.changeovers import written
from flowfront.shop.fields import Floats, or_none
from flowfront.shop.instance import Instance
from flowfront.shop.records import Machine
from flowfront.shop.shifts import SECONDS_PER_UNIT


def machine_sheets(shop: Instance) -> dict[str, Rows]:
    """Only those that the shop needs."""
    listed = [
        (stage, m)
        for stage, own in zip(shop.stages, shop.listed_machines, strict=True)
        for m in own
    ]
    owners: list[tuple[list[Any], Instance | Machine]] = [([None, None], shop)]
    owners += [([stage, machine.name], machine) for stage, machine in listed]
    sheets = {
        "Machines": _machines(shop, listed),
        "Machine times": [header("job", "stage", "machine", "time", "first setup"), *_times(shop)],
        "Shifts": [
            header("days", "from", "to", "stage", "machine"),
            *(
                [days, *text.split("-"), *place]
                for place, owner in owners
                for days, hours in (owner.shifts or {}).items()
                for text in hours
            ),
        ],
        "Closed": _closed(
            shop, [(period, place) for place, own in owners for period in own.closed]
        ),
    }
    return {title: rows for title, rows in sheets.items() if len(rows) > 1}


def dated(shop: Instance, key: str, times: Floats) -> tuple[str, list[Any]]:
    """Calendar dates where whole seconds give the times back exactly, and otherwise numbers."""
    if shop.start is None or shop.time_unit is None:
        return key, or_none(times)
    start, unit = shop.start, SECONDS_PER_UNIT[shop.time_unit]
    seconds = (times * unit).round()
    finite = seconds[np.isfinite(seconds)]
    exact = (seconds / unit == times).all() and ((finite > -3e7) & (finite < 3e9)).all()
    if exact and 1901 < start.year < 9000 and not start.tzinfo and not start.microsecond:
        return key, [None if s is None else start + timedelta(seconds=s) for s in or_none(seconds)]
    return f"{key} ({shop.time_unit})", or_none(times)


def _machines(shop: Instance, listed: list[tuple[str, Machine]]) -> Rows:
    ready, times = dated(shop, "ready", np.array([machine.ready for _, machine in listed], float))
    has_costs = any(machine.cost for _, machine in listed)
    return [
        header("stage", "machine", "speed", ready, "experience", "learning rate", "learning index")
        + header("cost") * has_costs,
        *(
            [
                stage,
                m.name,
                m.speed,
                time if m.ready else None,
                m.experience or None,
                m.learning_rate,
                m.learning_index,
                *or_none(np.array([m.cost] * has_costs)),
            ]
            for (stage, m), time in zip(listed, times, strict=True)
        ),
    ]


def _times(shop: Instance) -> Iterator[list[Any]]:
    """What differs from the time in Jobs."""
    for s, stage in enumerate(shop.stages):
        least = shop.processing[:, s]
        for k, machine in enumerate(shop.machines_at(s) if shop.additions else ()):
            own = shop.machine_times[s][:, k] if s in shop.machine_times else least
            differs = (own != least) & shop.visits[:, s]
            first = machine.first_setups
            firsts = [None] * len(own) if first is None else written(np.asarray(first))
            for job, time, odd, setup in zip(shop.jobs, or_none(own), differs, firsts, strict=True):
                if odd or setup is not None:
                    shown = "-" if time is None else time
                    yield [job, stage, machine.name, shown if odd else None, setup]


def _closed(shop: Instance, periods: list[tuple[Any, list[Any]]]) -> Rows:
    edges = np.array([period for period, _ in periods], float).reshape(-1, 2)
    heading, times = dated(shop, "", edges.ravel())
    if (edges[:, 0] == edges[:, 1]).any():  # the same date twice would mean a whole day
        heading, times = f" ({shop.time_unit})" * bool(shop.start), or_none(edges.ravel())
    rows = ([*times[2 * i : 2 * i + 2], *place] for i, (_, place) in enumerate(periods))
    return [header(f"from{heading}", f"to{heading}", "stage", "machine"), *rows]
