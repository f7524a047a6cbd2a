"""What a step waits for: its machine, and the steps or the work under way that come before it."""

import math
from collections import defaultdict
from collections.abc import Iterator

from flowfront.milp.coupled.events import Events, column, constant
from flowfront.milp.linear import Column, Linear, Values
from flowfront.shop.primitives import Distance, Entry, Event


def machine_rows(events: Events) -> Iterator[Linear]:
    """A machine is free once each job of its last batch has left."""
    shop, primitives = events.shop, events.shop.primitives
    entries = {entry.distance.after: entry for entry in primitives.entries}
    leaves = [events.at(step, Event.END) for step in range(len(shop.steps))]
    blocked: dict[int, list[Linear]] = defaultdict(list)  # by machine, by work under way
    for step in leaving_steps(events):
        queue = events.at(step, Event.QUEUE)
        yield events.at(step, primitives.begin).minus(queue)
        if entry := entries.get(step):
            yield queue.minus(constant(entry.end))
            blocked[entry.machine].append(queue)
        else:
            yield queue.minus(leaves[step - 1])
            leaves[step - 1] = queue
    free = list(leaves)
    for leader, members in _blocking_members(events).items():
        free[leader] = column("free", events.key(leader))
        yield free[leader].minus(leaves[leader])
        for member, joins in members.items():
            yield from events.only_if(joins, free[leader].minus(leaves[member]))
    for step in range(len(shop.steps)):
        since = events.at(step, Event.SETUP_START)
        yield since.minus(events.total(step, lambda way: way.station.ready))
        for before, follows in events.predecessors(step).items():
            yield from events.only_if(follows, since.minus(free[before]))
        for machine, is_there in events.machines(step).items():
            yield from events.only_if(is_there, *map(since.minus, blocked[machine]))


def leaving_steps(events: Events) -> list[int]:
    """The steps whose `QUEUE` the plan decides."""
    primitives = events.shop.primitives
    known = {entry.distance.after for entry in primitives.entries if entry.left is not None}
    return sorted(primitives.queued - known)


def _blocking_members(events: Events) -> dict[int, dict[int, Linear]]:
    """By leader: the steps that may join it and stay on after the end, and whether they join."""
    members: dict[int, dict[int, Linear]] = defaultdict(dict)
    for step in (step - 1 for step in leaving_steps(events) if events.shop.steps.number(step) > 1):
        for leader, joins in events.leaders(step).items():
            members[leader][step] = joins
    return members


def distance_rows(events: Events) -> Iterator[Linear]:
    primitives = events.shop.primitives
    for step, earliest in enumerate(primitives.earliest.tolist()):
        if earliest:
            yield events.at(step, primitives.begin).minus(constant(earliest))
    for k, distance in enumerate(primitives.distances, 1):
        before, end = distance.before, events.at(distance.before, Event.END)
        passed = column("passed", (*events.key(before), k)) if distance.share < 1 else end
        yield from _distance(events, k, distance, passed, end, events.machines(before))
    for k, entry in enumerate(primitives.entries, len(primitives.distances) + 1):
        times = constant(entry.passed), constant(entry.end)
        yield from _distance(events, k, entry.distance, *times, {entry.machine: constant(1)})


def _distance(
    events: Events, k: int, distance: Distance, passed: Linear, end: Linear,
    sources: dict[int, Linear],
) -> Iterator[Linear]:  # fmt: skip
    step, begin = distance.after, events.at(distance.after, events.shop.primitives.begin)
    for least in _least_with_travel(events, distance, sources):
        yield begin.minus(passed).minus(least)
        if distance.share < 1:
            yield column("rest", (*events.key(step), k)).minus(end).minus(least)
    if distance.most < math.inf:
        yield end.minus(begin).plus(constant(distance.most))


def _least_with_travel(
    events: Events, distance: Distance, sources: dict[int, Linear]
) -> Iterator[Linear]:
    """Lower bounds on the distance, of which the greatest is exact."""
    yield (least := constant(distance.least))
    travel, targets = events.shop.primitives.travel, events.machines(distance.after)
    for source, is_there in sources.items() if distance.travels else ():
        times = {target: travel.get((source, target), 0.0) for target in targets}
        if longest := max(times.values(), default=0.0):
            way = least.minus(is_there.at_most(1).times(longest))
            for target, is_next in targets.items():
                way = way.plus(is_next.times(times[target]))
            yield way


def leaving_values(events: Events, values: Values, leaves: dict[int, float]) -> dict[Column, float]:
    """From a schedule's ways and events, and by step the time at which its job leaves."""
    primitives, found = events.shop.primitives, dict[Column, float]()
    entries = {entry.distance.after: entry for entry in primitives.entries}
    for step in leaving_steps(events):
        entry = entries.get(step)
        found["queue", events.key(step)] = (
            _left(events, entry, values) if entry else leaves[step - 1]
        )
    for leader, members in _blocking_members(events).items():
        batch = [leader, *(step for step, joins in members.items() if joins.at(values))]
        found["free", events.key(leader)] = max(leaves[step] for step in batch)
    return found


def _left(events: Events, entry: Entry, values: Values) -> float:
    """As late as it can: when the job begins again, or its machine is needed."""
    times = [events.at(entry.distance.after, events.shop.primitives.begin)]
    for step, ways in enumerate(events.ways):
        if any(way.machine == entry.machine and values.get(way.column) for way in ways):
            times.append(events.at(step, Event.SETUP_START))
    return min(time.at(values) for time in times)
