"""How far apart the moments of one step lie: its setup, its work, and closed time between.

Each moment has a binary for each closed span of its machine, which says that it lies beyond it.
Two moments are then as far apart as their work and the spans that only the later is beyond.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flowfront.milp.coupled.events import Events, Way, column, constant, equal
from flowfront.milp.linear import Column, Linear, Values, decimal_grid
from flowfront.shop.calendar import SLIVER, Span
from flowfront.shop.pareto import at_most
from flowfront.shop.primitives import Distance, Event
from flowfront.shop.stations import Station

_MOST_SLIVER = 1e-6  # of the horizon, for a shop in very small units


class Moment(NamedTuple):
    time: Linear
    number: int  # of its binaries, among its step's
    length: Callable[[Way], float]  # of its setup or work. Without one it may lie in closed time.
    before_closing: float = 0.0  # how long before a closed span it lies, at least
    after_opening: float = 0.0


class Lot(NamedTuple):
    """A moment of a transfer lot: when a step has done this share of its work."""

    column: Column
    step: int
    done: float


def lots(events: Events) -> Iterator[Lot]:
    primitives = events.shop.primitives
    for k, distance in enumerate(all_distances(events), 1):
        if distance.share < 1:
            step = distance.after
            yield Lot(("rest", (*events.key(step), k)), step, 1 - distance.share)
            if k <= len(primitives.distances):
                step = distance.before
                yield Lot(("passed", (*events.key(step), k)), step, distance.share)


def all_distances(events: Events) -> list[Distance]:
    primitives = events.shop.primitives
    return [*primitives.distances, *(entry.distance for entry in primitives.entries)]


def length_rows(events: Events, delays: bool) -> Iterator[Linear]:
    margins, by_step = _margins(events, delays), _lots_by_step(events)
    for step, own in enumerate(by_step):
        yield from _step_rows(events, step, own, _moments(events, step, own, *margins))


def _step_rows(
    events: Events, step: int, own: list[Lot], moments: list[Moment]
) -> Iterator[Linear]:
    shop, gaps = events.shop, _gaps(events, step, events.horizon)
    closed: list[Linear] = []  # the closed time before each moment
    for moment in moments:
        passed = Linear("", {})
        for machine, spans in gaps.items():
            marks = _marks(events, step, machine, spans, moment)
            passed.terms.update((mark, b - a) for mark, (a, b) in zip(marks, spans, strict=False))
            yield from _place(events, step, machine, spans, moment, marks)
        closed.append(passed)
    since, set_up, start, end, *shares = (
        moment.time.minus(passed) for moment, passed in zip(moments, closed, strict=True)
    )  # in open time
    work = events.total(step, _work)
    yield from equal(set_up, since.plus(events.total(step, _setup)))
    yield from equal(end, start.plus(work))
    for lot, time in zip(own, shares, strict=True):
        yield from equal(time, start.plus(work.times(lot.done)))
    pause = moments[2].time.minus(moments[1].time)
    yield pause
    if not shop.anticipatory:  # only closed time comes between a setup and its work
        has_both = events.total(step, lambda way: bool(gaps and way.setup and way.work))
        has_one = events.total(step, lambda way: not way.joins).minus(has_both).without_zeros()
        yield from events.only_if(has_both, set_up.minus(start)) if has_both.terms else ()
        yield from events.only_if(has_one, pause.times(-1)) if has_one.terms else ()


def _place(
    events: Events, step: int, machine: int, spans: list[Span], moment: Moment, marks: list[Column]
) -> Iterator[Linear]:
    """The moment lies after the spans that it is marked to be beyond, and before the next."""
    is_there = events.total(step, lambda way: way.machine == machine and moment.length(way) > 0)
    switches = [is_there, *(Linear("", {mark: 1.0}) for mark in marks)]
    yield from (first.minus(then) for first, then in pairwise(switches))
    if not is_there.terms:
        return
    opens = [0.0, *(end + moment.after_opening for _, end in spans)]
    closes = [*(begin - moment.before_closing for begin, _ in spans), events.horizon]
    lowest, highest = (
        Linear("", dict(zip(marks, np.diff(edges).tolist(), strict=False)))
        for edges in (opens, closes)
    )
    yield moment.time.minus(lowest)
    first = constant(events.horizon).plus(is_there.times(closes[0] - events.horizon))
    yield first.plus(highest).minus(moment.time)


def _setup(way: Way) -> float:
    return way.setup


def _work(way: Way) -> float:
    return way.work


def _moments(
    events: Events, step: int, own: list[Lot], before: float = 0.0, after: float = 0.0
) -> list[Moment]:
    # Where no work follows it, a setup ends the step.
    ends_step = not events.shop.anticipatory and not all(map(_work, events.ways[step]))
    # Work that cannot pause has one set of binaries for all its moments.
    pauses = events.shop.steps.stage[step] not in events.shop.primitives.unbroken
    return [
        Moment(events.at(step, Event.SETUP_START), 1, _setup, before_closing=before),
        Moment(events.at(step, Event.SET_UP), 2, _setup, after_opening=after * ends_step),
        Moment(events.at(step, Event.START), 3, _work, before_closing=before),
        Moment(events.at(step, Event.END), 3 + pauses, _work, after_opening=after),
        *(Moment(column(*lot.column), 3 + k * pauses, _work) for k, lot in enumerate(own, 2)),
    ]


def _lots_by_step(events: Events) -> list[list[Lot]]:
    by_step: list[list[Lot]] = [[] for _ in events.ways]
    for lot in lots(events):
        by_step[lot.step].append(lot)
    return by_step


def _gaps(events: Events, step: int, until: float) -> dict[int, list[Span]]:
    """By machine: the closed spans that the step can meet."""
    shop = events.shop
    since = 0.0 if shop.anticipatory else shop.primitives.earliest.item(step)
    stations = {way.machine: way.station for way in events.ways[step]}
    gaps = {m: own.calendar.gaps(max(since, own.ready), until) for m, own in stations.items()}
    return {machine: spans for machine, spans in gaps.items() if spans}


def _marks(
    events: Events, step: int, machine: int, spans: list[Span], moment: Moment
) -> list[Column]:
    """The binaries of those spans that end by the horizon."""
    if not any(way.machine == machine and moment.length(way) for way in events.ways[step]):
        return []
    place = (*events.key(step), moment.number, machine + 1)
    count = sum(end <= events.horizon for _, end in spans)
    return [("beyond", (*place, k + 1)) for k in range(count)]


def _margins(events: Events, delays: bool) -> tuple[float, float]:
    """Work cannot begin as its machine closes, nor end as it opens, but rows are never strict.

    So each gets a margin, where a rule could gain from such a time.
    """
    if not events.shop.has_calendars:
        return 0.0, 0.0
    sliver = min(SLIVER, _MOST_SLIVER * events.horizon)
    if delays:
        return sliver, sliver
    has_waits = any(distance.most < math.inf for distance in all_distances(events))
    if not has_waits and all(
        own.until in (Event.SET_UP, Event.END) for own in events.shop.primitives.resources
    ):
        return 0.0, 0.0
    # The earliest times are sums of the data and of a few slivers. Solvers need a wide margin.
    wide = _grid(events) / 2 - len(events.ways) * SLIVER
    return max(sliver, wide), sliver * has_waits


def _grid(events: Events) -> float:
    primitives, ways = events.shop.primitives, [way for own in events.ways for way in own]
    data = [
        *primitives.earliest,
        *primitives.travel.values(),
        *map(_setup, ways),
        *map(_work, ways),
    ]
    data += [lot.done * way.work for lot in lots(events) for way in events.ways[lot.step]]
    data += [time for distance in all_distances(events) for time in (distance.least, distance.most)]
    data += [time for e in primitives.entries for time in (e.passed, e.end, e.left or 0.0)]
    data += [time for own in primitives.resources for span in own.busy for time in span]
    for station in {way.station for way in ways}:
        spans = station.calendar.gaps(0.0, events.horizon)
        data += [station.ready, *(time for span in spans for time in span)]
    times = np.array(data)
    return decimal_grid(times[np.isfinite(times)])


def length_values(events: Events, values: Values) -> dict[Column, float]:
    """The moments of lots and the marks, from a schedule's ways and events."""
    found: dict[Column, float] = {}
    for step, own in enumerate(_lots_by_step(events)):
        way = next(way for way in events.ways[step] if values.get(way.column))
        start = events.at(step, Event.START).at(values)
        shares = {lot.column: _time_of(lot, way.station, start, way.work) for lot in own}
        found |= shares
        for moment in (moment for moment in _moments(events, step, own) if moment.length(way)):
            time = moment.time.given(shares).at(values)
            spans = _gaps(events, step, time).get(way.machine, [])
            passed = [span for span in spans if at_most(span[1], time)]
            found |= dict.fromkeys(_marks(events, step, way.machine, passed, moment), 1.0)
    return found


def _time_of(lot: Lot, station: Station, start: float, work: float) -> float:
    """Where the share is done as the machine closes, the rest begins only when it opens."""
    time = station.calendar.after(start, lot.done * work)
    return station.calendar.opening(time) if work and lot.column[0] == "rest" else time
