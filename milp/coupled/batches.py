"""Batches. The longest step leads, and takes the position and the setup. The others join it."""

from collections import defaultdict
from collections.abc import Iterator

from flowfront.milp.coupled.events import Events, constant, equal
from flowfront.milp.linear import Column, Linear
from flowfront.milp.numbering import Key
from flowfront.shop.primitives import Event


def batch_rows(events: Events) -> Iterator[Linear]:
    shop, batching = events.shop, events.shop.primitives.batching
    if batching is None:
        return
    # Both by a step and its position, machine and stage.
    arcs: dict[tuple[int, Key], dict[Column, float]] = defaultdict(dict)
    members: dict[tuple[int, Key], dict[Column, int]] = defaultdict(dict)
    for step, stage in enumerate(shop.steps.stage.tolist()):
        if stage not in batching.capacities:
            continue
        placed = events.total(step, lambda _: 1)
        yield from equal(placed, constant(1))
        for way in (way for way in events.ways[step] if way.column in placed.terms):
            if way.joins:
                members[way.other, way.column[1][2:]][way.column] = step
            else:
                arcs[step, way.column[1][2:]][way.column] = 1.0
        for leader, joins in events.leaders(step).items():
            for event in (Event.SETUP_START, Event.START, Event.END):
                times = equal(events.at(step, event), events.at(leader, event))
                yield from events.only_if(joins, *times)
    for (leader, place), joining in members.items():
        is_there, capacity = Linear("", arcs[leader, place]), batching.capacities[place[-1] - 1]
        by_job: dict[int, dict[Column, float]] = defaultdict(dict)
        for join, step in joining.items():
            by_job[shop.steps.job.item(step)][join] = 1.0
        yield from (is_there.minus(Linear("", joins)) for joins in by_job.values())
        shares = {join: batching.sizes[step] / capacity for join, step in joining.items()}
        if sum(shares.values()) > (room := 1 + 1e-9 - batching.sizes[leader] / capacity):
            yield is_there.times(room).minus(Linear("", shares))
