"""Resources. Each hold that lasts gets a unit, and two holds on one unit take turns."""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from typing import NamedTuple

from flowfront.milp.coupled.events import Events, Way, column, constant
from flowfront.milp.linear import CMAX, Column, Linear, Values
from flowfront.shop.pareto import at_most
from flowfront.shop.primitives import Event, Resource

_ALWAYS = constant(1)


class _Hold(NamedTuple):
    since: Linear
    until: Linear
    needs: list[Linear] | None  # it needs a unit if one of these is 1; None if its times decide
    machine: int | None = None  # that it holds too, if that is certain

    @property
    def has_begun(self) -> bool:
        return not self.since.terms


def resource_rows(events: Events) -> Iterator[Linear]:
    for number, resource in enumerate(events.shop.primitives.all_resources, 1):
        if len(holds := _holds(events, resource)) > resource.size:
            yield from _turns(events, number, resource.size, holds)
            yield from _load(events, resource)


def _turns(events: Events, number: int, size: int, holds: list[_Hold]) -> Iterator[Linear]:
    units = [_units(number, size, a, hold) for a, hold in enumerate(holds, 1)]
    used = [reduce(Linear.plus, own, constant(0)) for own in units]
    # The past cannot be mended. A hold that it has too many goes without a unit, but then it must
    # be over before a planned one begins.
    is_over_full = sum(hold.has_begun for hold in holds) > size
    for hold, has_unit in zip(holds, used, strict=True):
        yield has_unit.at_most(1)
        if hold.has_begun and is_over_full:
            continue
        if hold.needs is None:
            yield from events.only_if(has_unit.at_most(1), hold.since.minus(hold.until))
        else:
            yield from (has_unit.minus(need) for need in hold.needs)
    for (a, first), (b, second) in combinations(enumerate(holds), 2):
        if not size or (first.machine is not None and first.machine == second.machine):
            continue
        onwards, back = (
            column("turn", (number, a + 1, b + 1)),
            column("turn", (number, b + 1, a + 1)),
        )
        yield from events.only_if(onwards, second.since.minus(first.until))
        yield from events.only_if(back, first.since.minus(second.until))
        yield (apart := onwards.plus(back)).at_most(1)
        for one, other in zip(units[a], units[b], strict=False):
            yield one.plus(other).minus(apart).at_most(1)
        if is_over_full and first.has_begun and not second.has_begun:
            yield apart.plus(used[a]).minus(used[b])


def _units(number: int, size: int, a: int, hold: _Hold) -> list[Linear]:
    """Units are alike, so hold a needs none but the first a."""
    if size == 1 and hold.needs == [_ALWAYS] and not hold.has_begun:
        return [_ALWAYS]
    return [column("unit", (number, a, unit + 1)) for unit in range(min(size, a))]


def _load(events: Events, resource: Resource) -> Iterator[Linear]:
    """No turn needs this row, but it gives the relaxation a bound."""
    if resource.since is not Event.QUEUE:
        load = Linear("", {CMAX: float(resource.size)})
        for step in resource.steps:
            load.terms.update(events.total(step, lambda way: -_length(resource, way)).terms)
        yield load


def _length(resource: Resource, way: Way) -> float:
    """The least time for which a step done in this way holds a unit. A batch needs only one."""
    setup, work = resource.since is Event.SETUP_START, resource.until is Event.END
    return 0.0 if way.joins else way.setup * setup + way.work * work


def _holds(events: Events, resource: Resource) -> list[_Hold]:
    """Those that have begun come first."""

    def fact(time: float) -> Linear:
        return constant(min(max(time, 0.0), events.horizon))

    holds = [_Hold(fact(a), fact(b), [_ALWAYS]) for a, b in resource.busy if a < b]
    if resource.since is Event.QUEUE:
        left = {entry.distance.after: entry.left for entry in events.shop.primitives.entries}
        for step in resource.steps:
            since = events.at(step, Event.QUEUE) if (time := left.get(step)) is None else fact(time)
            holds.append(_Hold(since, events.at(step, resource.until), None))
        return sorted(holds, key=lambda hold: not hold.has_begun)
    members: dict[int, list[int]] = defaultdict(list)
    for step in resource.steps:
        for leader in sorted({way.other for way in events.ways[step] if way.joins}):
            members[leader].append(step)
    own = set(resource.steps)
    for step in sorted({*own, *members}):
        lasts = [_length(resource, way) > 0 for way in events.ways[step]]
        if not any(lasts):
            continue
        needs = [events.total(step, lambda way: _length(resource, way) > 0)]
        if step not in own:  # it holds a unit only for those that join it
            joins = (events.leaders(member).get(step, constant(0)) for member in members[step])
            needs = [needs[0].plus(join).minus(_ALWAYS) for join in joins]
        elif all(lasts):
            needs = [_ALWAYS]
        stage = events.shop.steps.stage.item(step)
        machine = events.ways[step][0].machine if events.shop.machines[stage] == 1 else None
        span = events.at(step, resource.since), events.at(step, resource.until)
        holds.append(_Hold(*span, needs, machine))
    return holds


def resource_values(events: Events, values: Values) -> dict[Column, float]:
    """The units and turns, from a schedule's ways and events."""
    found: dict[Column, float] = {}
    for number, resource in enumerate(events.shop.primitives.all_resources, 1):
        spans = {}
        for a, hold in enumerate(_holds(events, resource), 1):
            since, until = hold.since.at(values), hold.until.at(values)
            needs = [not at_most(until, since)] if hold.needs is None else []
            if any(needs) or any(need.at(values) > 0 for need in hold.needs or ()):
                spans[a] = since, until
        units, left_over = _shared_out(spans, resource.size)
        for unit, holds in enumerate(sorted(units, key=min), 1):
            found |= {("unit", (number, a, unit)): 1.0 for a in holds}
            found |= {("turn", (number, a, b)): 1.0 for a, b in combinations(holds, 2)}
        for a, b in ((a, b) for a in left_over for b in spans if a != b):
            if at_most(spans[a][1], spans[b][0]) and ("turn", (number, b, a)) not in found:
                found["turn", (number, a, b)] = 1.0
    return found


def _shared_out(
    spans: dict[int, tuple[float, float]], size: int
) -> tuple[list[list[int]], list[int]]:
    """Each unit's holds in turn, and those for which the past has none."""
    units: list[list[int]] = []
    left_over = []
    for a in sorted(spans, key=spans.__getitem__):
        unit = min(units, key=lambda own: spans[own[-1]][1], default=None)
        if unit and at_most(spans[unit[-1]][1], spans[a][0]):
            unit.append(a)
        elif len(units) < size:
            units.append([a])
        elif unit and spans[unit[-1]][1] < spans[a][1]:
            left_over.append(unit[-1])
            unit[-1] = a
        else:
            left_over.append(a)
    return units, left_over
