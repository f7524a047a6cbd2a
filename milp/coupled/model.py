"""All the rows of a coupled shop, and from a schedule to their columns and back."""

import math
from collections.abc import Container, Iterator
from dataclasses import replace

from flowfront.milp.coupled.batches import batch_rows
from flowfront.milp.coupled.distances import distance_rows, leaving_values, machine_rows
from flowfront.milp.coupled.events import KINDS, Events
from flowfront.milp.coupled.lengths import length_rows, length_values
from flowfront.milp.coupled.resources import resource_rows, resource_values
from flowfront.milp.linear import Column, Linear, Values
from flowfront.milp.numbering import numbering
from flowfront.milp.schedules import arcs_in, batches_of, queues_in
from flowfront.shop.instance import Instance
from flowfront.shop.network import Deadlock
from flowfront.shop.primitives import Event
from flowfront.shop.schedule import Schedule
from flowfront.shop.timetable import time_steps

CHOICES = ("join", "unit", "turn")
"""The kinds of binary that, with the arcs, determine the earliest schedule."""


def coupled_rows(events: Events, horizon: float, delays: bool) -> dict[str, Iterator[Linear]]:
    """By the name of their block. With the arcs' own rows they state the whole schedule."""
    # A horizon is often a schedule's end plus noise. Rows that it all but meets mislead a solver.
    fraction, exponent = math.frexp(horizon)
    events = replace(events, horizon=math.ldexp(math.ceil(fraction * 64) + 1, exponent - 6))
    return {
        "length": length_rows(events, delays),
        "machine_free": machine_rows(events),
        "distance": distance_rows(events),
        "batch": batch_rows(events),
        "turns": resource_rows(events),
    }


def coupled_values(events: Events, schedule: Schedule) -> dict[Column, float]:
    """A schedule's values for the columns of those rows. Binaries that are not listed are 0."""
    values: dict[Column, float] = {("x", key): 1.0 for key in arcs_in(schedule, "tight")}
    operations = dict(zip(schedule.steps, schedule.operations, strict=True))
    for leader, *members in (batch for own in batches_of(schedule).values() for batch in own):
        op, arc = operations[leader], next(w for w in events.ways[leader] if w.column in values)
        set_up = min(arc.station.calendar.after(op.setup_start, arc.setup), op.start)
        for step in (leader, *members):
            times = (op.setup_start, set_up if step == leader else op.setup_start, op.start, op.end)
            for event, time in zip(list(Event)[1:], times, strict=True):
                values[KINDS[event], events.key(step)] = time
        for step in members:
            values["join", (events.key(leader)[0], events.key(step)[0], *arc.column[1][2:])] = 1.0
    values |= leaving_values(
        events, values, dict(zip(schedule.steps, schedule.leaves, strict=True))
    )
    return values | length_values(events, values) | resource_values(events, values)


def drafted(shop: Instance, solved: Values, held: Container[int] = ()) -> Schedule | None:
    """The earliest schedule with a solution's sequences, batches and turns, if there is one.

    The `held` steps begin no sooner than in the solution.
    """
    keys, steps, *_ = numbering(shop)
    chosen = [column for column, value in solved.items() if value > 0.5]
    batches = {step: [step] for step in range(len(keys))}
    for leader, member, *_, t in (key for kind, key in chosen if kind == "join"):
        batches.setdefault(steps[leader, t], []).append(steps[member, t])
    queues = queues_in(shop, [key for kind, key in chosen if kind == "x"]) or {}
    placed = [(s, k, lead) for (_, k), own in queues.items() for lead in own for s in batches[lead]]
    if sorted(step for step, *_ in placed) != list(range(len(keys))):
        return None

    def time(step: int, event: Event) -> float:
        return solved.get((KINDS[event], keys[step]), 0.0)

    drafts = {
        step: (time(lead, Event.SETUP_START), time(lead, Event.START), time(lead, Event.END))
        for step, _, lead in placed
    }
    begins = {step: time(lead, shop.primitives.begin) for step, _, lead in placed if step in held}
    try:
        return time_steps(shop, [(step, k) for step, k, _ in placed], begins, drafts=drafts)
    except Deadlock:
        return None
