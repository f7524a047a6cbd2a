"""The rows of each primitive that the arcs of `tight` do not state, with one function for each.

Least distances are among the timing rows of `tight`, and calendars have a file of their own. A
coupled shop has its resources, calendars and all further primitives in `coupled`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise, permutations, product

from flowfront.milp.arcs import stage_arcs
from flowfront.milp.coupled.events import Events, constant
from flowfront.milp.linear import Column, Linear
from flowfront.milp.measures import end_of, last_ends
from flowfront.milp.numbering import numbering
from flowfront.milp.schedules import batches_of, in_turn
from flowfront.shop.instance import Instance
from flowfront.shop.primitives import topological
from flowfront.shop.schedule import Schedule

ORDERS = ("before", "ahead", "sooner")
"""The kinds of binary that put two steps, or two jobs, in an order."""
Passages = dict[int, dict[Column, float]]
"""By step: the arcs into it, each with its time from begin to end."""


def primitive_rows(instance: Instance, horizon: float) -> dict[str, list[Linear]]:
    """By the name of their block, for schedules that end by `horizon`."""
    return {
        "latest_end": list(_latest_ends(instance)),
        "resource": list(_resources(instance, horizon)),
        "one_order": list(_one_order(instance)),
        "no_circle": list(_no_circle(instance)),
    }


def _latest_ends(instance: Instance) -> Iterator[Linear]:
    for step, time, rule in instance.primitives.latest_ends:
        yield Linear(rule, {end_of(instance, step): -1.0}, time)


def _resources(instance: Instance, horizon: float) -> Iterator[Linear]:
    passages = _passages(instance, _holders(instance))
    waits = {} if instance.primitives.is_coupled else resource_waits(instance, horizon)
    for step, times in waits.items():
        begin = Linear("resource", {end_of(instance, step): 1.0}).minus(Linear("", passages[step]))
        yield from map(begin.minus, times)
    for steps in instance.primitives.exclusive:  # a job's own resource also bounds its completion
        if len(steps) > 1 and len(jobs := set(instance.steps.job[steps].tolist())) == 1:
            held = {arc: time for step in steps for arc, time in passages[step].items()}
            load = Linear("", held, float(instance.primitives.earliest[steps].min()))
            yield Linear("resource", {last_ends(instance)[jobs.pop() + 1]: 1.0}).minus(load)


def resource_waits(instance: Instance, horizon: float) -> dict[int, list[Linear]]:
    """By step: the end of each other holder of its resource, less `horizon` unless that is first.

    A step of no length holds nothing, so an arc that gives one also switches the wait off.
    """
    passages, waits = _passages(instance, _holders(instance)), defaultdict(list)
    for steps in instance.primitives.exclusive:
        for first, then in permutations(steps, 2):
            arcs = passages[first] | passages[then]
            empty = {arc: 1.0 for arc, time in arcs.items() if not time}
            is_off = _is_first("before", then, first).plus(Linear("", empty))
            end = Linear("", {end_of(instance, first): 1.0})
            waits[then].append(end.minus(is_off.times(horizon)))
    return waits


def _one_order(instance: Instance) -> Iterator[Linear]:
    if instance.primitives.one_order:
        jobs = dict(enumerate(instance.steps.job.tolist()))
        yield from _linear_order(instance, "ahead", jobs)
        yield from _batches_in_order(Events.of(instance)) if instance.primitives.batching else ()


def _batches_in_order(events: Events) -> Iterator[Linear]:
    """Each job of a batch is ahead of each job of the next, as their leaders are."""
    jobs = events.shop.steps.job.tolist()
    members = [{step: constant(1)} for step in range(len(jobs))]
    for step in range(len(jobs)):
        for leader, joins in events.leaders(step).items():
            members[leader][step] = joins
    for then in range(len(jobs)):
        for first, follows in events.predecessors(then).items():
            for (a, with_first), (b, with_then) in product(
                members[first].items(), members[then].items()
            ):
                if (a, b) != (first, then) and jobs[a] != jobs[b] and a != then and b != first:
                    is_ahead = _is_first("ahead", jobs[a], jobs[b])
                    yield follows.plus(with_first).plus(with_then).minus(is_ahead).at_most(2)


def _no_circle(instance: Instance) -> Iterator[Linear]:
    """Times cannot rule out that steps of no length wait for each other, so an order has to."""
    steps, distances = _instant_steps(instance), instance.primitives.distances
    yield from _linear_order(instance, "sooner", dict(zip(steps, steps, strict=True)))
    for before, after, *_ in distances:
        if before in steps and after in steps:
            yield _is_first("sooner", after, before).at_most(0)


def has_zero_times(instance: Instance) -> bool:
    return any(0 in station.processing for stations in instance.stations for station in stations)


def _instant_steps(instance: Instance) -> list[int]:
    """Those that can take no time, unless no distance among them could close a circle."""
    stage = instance.steps.stage
    back = [d for d in instance.primitives.distances if stage[d.after] <= stage[d.before]]
    passages = _passages(instance, range(len(stage)) if back and has_zero_times(instance) else ())
    steps = [step for step, arcs in passages.items() if not all(arcs.values())]
    return steps if any(d.before in steps and d.after in steps for d in back) else []


def _linear_order(instance: Instance, kind: str, item_of: dict[int, int]) -> Iterator[Linear]:
    """There is an order of the items that every machine follows with the steps in `item_of`."""
    steps, follows = numbering(instance).steps, defaultdict[tuple[int, int], list[Column]](list)
    for step, arcs in _passages(instance, item_of).items():
        for arc in arcs:
            if (before := steps.get((arc[1][0], arc[1][-1]), -1)) in item_of:
                follows[before, step].append(arc)
    for (before, step), own in follows.items():
        if item_of[before] != item_of[step]:
            is_used = Linear("", dict.fromkeys(own, 1.0))
            yield _is_first(kind, item_of[before], item_of[step]).minus(is_used)
    for a, b, c in combinations(sorted(set(item_of.values())), 3):
        circle = _is_first(kind, a, b).plus(_is_first(kind, b, c)).plus(_is_first(kind, c, a))
        yield from (circle.at_most(2), circle.times(-1).at_most(-1))


def order_values(schedule: Schedule) -> dict[Column, float]:
    """The binaries of `ORDERS` in a schedule, but for those of pairs that hold no resource."""
    shop, turns = schedule.instance, [step for step, _ in in_turn(schedule)]
    rows = zip(schedule.steps, schedule.operations, schedule.processing_times, strict=True)
    lasting = {step for step, op, p in rows if p or (op.setup_time and not shop.anticipatory)}
    orders = [
        ("before", [step for step in turns if step in steps and step in lasting])
        for steps in shop.primitives.exclusive
        if not shop.primitives.is_coupled
    ]
    if shop.primitives.one_order:
        earlier: list[list[int]] = [[] for _ in shop.jobs]
        for batches in batches_of(schedule).values():
            jobs = (shop.steps.job[batch].tolist() for batch in batches)
            for first, then in (pair for both in pairwise(jobs) for pair in product(*both)):
                earlier[then] += [first] * (first != then)
        orders.append(("ahead", topological(earlier)))
    instant = set(_instant_steps(shop))
    orders.append(("sooner", [step for step in turns if step in instant]))
    return {
        (kind, (min(a, b) + 1, max(a, b) + 1)): float(a < b)
        for kind, order in orders
        for a, b in combinations(order, 2)
    }


def _is_first(kind: str, a: int, b: int) -> Linear:
    """1 if a comes before b. One binary serves a pair both ways."""
    if a < b:
        return Linear(kind, {(kind, (a + 1, b + 1)): 1.0})
    return Linear(kind, {(kind, (b + 1, a + 1)): -1.0}, 1.0)


def _holders(instance: Instance) -> list[int]:
    return [step for steps in instance.primitives.exclusive for step in steps]


def _passages(instance: Instance, steps: Iterable[int]) -> Passages:
    passages: Passages = {step: {} for step in steps}
    numbers = numbering(instance).steps
    for stage in sorted(set(instance.steps.stage[list(passages)].tolist())):
        arcs = stage_arcs(instance, stage)
        times = arcs.passage[arcs.allowed].tolist()
        for key, time in zip(arcs.keys(arcs.allowed), times, strict=True):
            if (step := numbers[key[1], key[-1]]) in passages:
                passages[step]["x", key] = time
    return passages
