"""Rows for machines that close, on which work pauses and resumes.

An operation's end and its job's arrival are also measured in the machine's open time, in which work
simply adds up. Each closed span has a binary that says whether the end lies beyond it, and one that
says so of the arrival; these convert between the two measures.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowfront.milp.arcs import StageArcs, stage_arcs
from flowfront.milp.linear import Column, Linear
from flowfront.milp.measures import end_of
from flowfront.milp.numbering import numbering
from flowfront.milp.primitives import resource_waits
from flowfront.shop.calendar import SNAP
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Schedule
from flowfront.shop.stations import Station

_END, _ARRIVAL = 0, 1
_JUST_AFTER = 1e-7  # of the horizon: a linear row cannot say "strictly after"


class _Gaps(NamedTuple):
    """The closed spans that a machine's work can meet."""

    earlier: float  # the closed time before them
    places: list[float]  # in open time
    lengths: list[float]


def _gaps(instance: Instance, station: Station, horizon: float) -> _Gaps:
    calendar = station.calendar
    since = max(station.ready, float(instance.primitives.earliest.min()))
    spans = calendar.gaps(since, horizon) if since < horizon else []
    return _Gaps(
        since - calendar.worked(since),
        [calendar.worked(begin) for begin, _ in spans],
        [min(end - begin, horizon) for begin, end in spans],
    )


def count_gaps(instance: Instance, horizon: float) -> float:
    stations = {station for stage in instance.stations for station in stage}
    return max(station.calendar.count_gaps(station.ready, horizon) for station in stations)


def calendar_rows(instance: Instance, horizon: float, delays: bool) -> Iterator[Linear]:
    """With `delays`, an end is also kept from lying where no work could end."""
    awaited = resource_waits(instance, horizon)
    for before, step, least, *_ in instance.primitives.distances:
        awaited.setdefault(step, []).append(Linear("", {end_of(instance, before): 1.0}, least))
    for t in range(1, instance.num_stages + 1):
        stage = stage_arcs(instance, t - 1)
        if any(group.station.calendar.pauses for group in stage.groups):
            yield from _stage_rows(instance, stage, awaited, horizon, delays)


def _stage_rows(
    instance: Instance, stage: StageArcs, awaited: dict[int, list[Linear]], horizon: float,
    delays: bool,
) -> Iterator[Linear]:  # fmt: skip
    t, open_ = stage.number, stage.allowed
    into: dict[tuple[int, int], dict[Column, tuple[float, float]]] = defaultdict(dict)
    pairs: dict[tuple[int, int], dict[Column, float]] = defaultdict(dict)
    times = zip(stage.duration[open_].tolist(), stage.passage[open_].tolist(), strict=True)
    for key, g, (work, passage) in zip(
        stage.keys(open_), np.nonzero(open_)[0].tolist(), times, strict=True
    ):
        if stage.groups[g].station.calendar.pauses and work <= horizon:
            into[key[1], g]["x", key] = (work, passage)
            pairs[key[0], key[1]]["x", key] = -work - horizon
    for (i, j), arcs in pairs.items():
        if i:
            ends = {("open", (j, t, _END)): 1.0, ("open", (i, t, _END)): -1.0}
            yield Linear("open_sequence", {**ends, **arcs}, horizon)
    gaps = [_gaps(instance, group.station, horizon) for group in stage.groups]
    earliest = instance.primitives.earliest
    for step, j in zip(stage.steps, stage.names, strict=True):
        slot, distances = instance.steps.slot[step], instance.primitives.into[step]
        on = {g: into[j, g] for g in range(len(gaps)) if into[j, g]}
        end, arrival = (("open", (j, t, which)) for which in (_END, _ARRIVAL))
        after_ready, after_arrival = {end: 1.0}, {end: 1.0, arrival: -1.0}
        real: dict[Column, float] = {("C", (j, t)): 1.0, end: -1.0}
        for g, arcs_into in on.items():
            station = stage.groups[g].station
            ready = station.calendar.worked(station.ready)
            after_ready |= {x: -ready - work for x, (work, _) in arcs_into.items()}
            after_arrival |= {x: -passage for x, (_, passage) in arcs_into.items()}
            real |= dict.fromkeys(arcs_into, -gaps[g].earlier)
            real |= {("gap", (j, t, g, k, _END)): -size for k, size in enumerate(gaps[g].lengths)}
            chosen = Linear("", dict.fromkeys(arcs_into, 1.0))
            exact = delays and station.processing[slot] > 0
            yield from _end_rows((j, t, g), gaps[g], chosen, horizon, exact)
            if step in awaited:
                yield from _arrival_rows((j, t, g), gaps[g], chosen, horizon, awaited[step])
            if all(earliest[d.before] < earliest[step] for d in distances):  # or they imply it
                released = station.calendar.worked(earliest.item(step))
                yield Linear("open_release", {arrival: 1.0}).plus(chosen.times(-released))
        if on:
            yield from (Linear("open_work", terms) for terms in (after_ready, after_arrival))
            yield Linear("real_end", real)
        exact_arcs = [x for g in on if stage.groups[g].station.processing[slot] > 0 for x in on[g]]
        if delays and exact_arcs:
            elsewhere = Linear("", dict.fromkeys(exact_arcs, -horizon), horizon)
            yield Linear("real_end", real).times(-1).plus(elsewhere)


def _end_rows(
    place: tuple[int, int, int], gaps: _Gaps, chosen: Linear, horizon: float, exact: bool
) -> Iterator[Linear]:
    end: Column = ("open", (*place[:2], _END))
    beyond = [("gap", (*place, k, _END)) for k in range(len(gaps.places))]
    for mark, at in zip(beyond, gaps.places, strict=True):
        room = horizon - at
        yield Linear("gap_end", {mark: room, end: -1.0}, at + room).plus(chosen.times(-room))
        if exact:
            yield Linear("gap_end", {end: 1.0, mark: -at - _JUST_AFTER * horizon})
    yield from (Linear("gap_order", {first: 1.0, then: -1.0}) for first, then in pairwise(beyond))
    yield from (Linear("gap_order", {mark: -1.0}).plus(chosen) for mark in beyond[:1])


def _arrival_rows(
    place: tuple[int, int, int], gaps: _Gaps, chosen: Linear, horizon: float, times: list[Linear]
) -> Iterator[Linear]:
    arrival: Column = ("open", (*place[:2], _ARRIVAL))
    beyond = [("gap", (*place, k, _ARRIVAL)) for k in range(len(gaps.places))]
    closed = dict(zip(beyond, gaps.lengths, strict=True))
    for real in times:
        room = horizon + max(real.constant, 0.0)
        row = Linear("open_arrival", {arrival: 1.0, **closed}, gaps.earlier + room)
        yield row.minus(real).plus(chosen.times(-room))
    for mark, at in zip(beyond, gaps.places, strict=True):
        yield Linear("gap_arrival", {arrival: 1.0, mark: -at})
    yield from (Linear("gap_order", {first: 1.0, then: -1.0}) for first, then in pairwise(beyond))


def calendar_values(schedule: Schedule) -> dict[Column, float]:
    shop, values = schedule.instance, dict[Column, float]()
    keys, *_, machines_differ = numbering(shop)
    for op, own, arrival in zip(
        schedule.operations, schedule.steps, schedule.arrivals, strict=True
    ):
        station, g = shop.stations[op.stage][op.machine], op.machine * machines_differ[op.stage]
        if station.calendar.pauses:
            step = keys[own]
            for which, time in ((_END, op.end), (_ARRIVAL, arrival)):
                worked = values["open", (*step, which)] = station.calendar.worked(time)
                for k, at in enumerate(_gaps(shop, station, time).places):
                    values["gap", (*step, g, k, which)] = float(which or worked > at + SNAP)
    return values
