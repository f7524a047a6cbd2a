"""Moving steps within a plan's list, together with those that must stay before or after them."""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.timing import HIGH, LOW, TICK, Plan
from flowfront.runtime.compiling import Index, Ints, helper, inlined
from flowfront.runtime.compiling import unsigned as u

MACHINE, RESOURCE, ANY_LINE = range(3)
"""A line is a machine or a resource: something on which steps take turns."""


class Movers(NamedTuple):
    chosen: Ints  # [step]: the tick at which the move chose it
    moving: Ints  # [step]: the tick at which it was chosen or taken along
    steps: Ints  # those that move, in their new order
    places: Ints  # for each of them, the place in the old list before which it goes


def new_movers(graph: Graph) -> Movers:
    chosen, moving, places = np.zeros((3, graph.size + 1), np.int64)
    return Movers(chosen, moving, np.zeros(graph.size + 4, np.uint32), places)


@inlined
def choose(plan: Plan, movers: Movers, step: Index) -> None:
    movers.chosen[step] = movers.moving[step] = plan.counters[TICK]


@helper
def move_before(graph: Graph, plan: Plan, movers: Movers, last: int, place: int, line: int) -> bool:
    """Put the chosen steps, of which the last is at `last`, before the step at `place`.

    They change their turn only on that kind of line, or with `ANY_LINE` wherever it comes to that.
    False, with nothing moved, if they wait for the step that they are to pass.
    """
    tick, moving, count = plan.counters[TICK], movers.moving, 0
    for i in range(last, place - 1, -1):
        step = plan.order[u(i)]
        if moving[step] != tick:
            continue
        if i == place:
            return False
        own, node, is_chosen = graph.steps[step], plan.nodes[step], movers.chosen[step] == tick
        moving[own.before] = tick
        for link in range(own.before_from, own.before_to):
            moving[graph.links[u(link)].step] = tick
        if line != ANY_LINE and not (is_chosen and line == MACHINE):
            moving[node.on_machine] = tick
        if line != ANY_LINE and not (is_chosen and line == RESOURCE):
            moving[node.on_resource] = tick
    for i in range(place, last + 1):
        if moving[plan.order[u(i)]] == tick:
            movers.steps[u(count)], movers.places[u(count)] = plan.order[u(i)], place
            count += 1
    reinsert(plan, movers, count)
    return True


@helper
def move_after(graph: Graph, plan: Plan, movers: Movers, first: int, place: int, line: int) -> bool:
    """The mirror of `move_before`."""
    tick, moving, count = plan.counters[TICK], movers.moving, 0
    for i in range(first, place + 1):
        step = plan.order[u(i)]
        own, node = graph.steps[step], plan.nodes[step]
        goes = moving[step] == tick or moving[own.before] == tick
        for link in range(own.before_from, own.before_to):
            goes |= moving[graph.links[u(link)].step] == tick
        if line != ANY_LINE:
            for kind, before in ((MACHINE, node.on_machine), (RESOURCE, node.on_resource)):
                goes |= moving[before] == tick and (line != kind or movers.chosen[before] != tick)
        if goes:
            if i == place:
                return False
            moving[step] = tick
            movers.steps[u(count)], movers.places[u(count)] = step, place + 1
            count += 1
    reinsert(plan, movers, count)
    return True


@helper
def reinsert(plan: Plan, movers: Movers, count: int) -> None:
    """Carry out the first `count` of the movers' `steps` and `places`, once in a move."""
    tick, order, old = plan.counters[TICK], plan.order, plan.old_order
    low, high = min(plan.counters[LOW], movers.places[0]), movers.places[u(count - 1)]
    for i in range(count):
        step = movers.steps[i]
        low, high = min(low, np.int64(plan.rank[step])), max(high, np.int64(plan.rank[step]) + 1)
        movers.moving[step] = -tick  # others may have been marked on the way, and yet stay
    for i in range(low, high):
        old[u(i)] = order[u(i)]
    free, done = low, 0
    for i in range(low, high + 1):
        while done < count and movers.places[u(done)] <= i:
            order[u(free)] = movers.steps[u(done)]
            free, done = free + 1, done + 1
        if i < high and movers.moving[old[u(i)]] != -tick:
            order[u(free)] = old[u(i)]
            free += 1
    for i in range(low, high):
        plan.rank[order[u(i)]] = i
    plan.counters[LOW], plan.counters[HIGH] = low, high


@inlined
def pull(plan: Plan, step: Index, place: int) -> None:
    """Put one step at an earlier place, with nothing to undo it by."""
    for i in range(plan.rank[step], place, -1):
        other = plan.order[u(i)] = plan.order[u(i - 1)]
        plan.rank[other] = i
    plan.order[u(place)], plan.rank[step] = step, place


@helper
def sort_by_time(graph: Graph, plan: Plan) -> None:
    """This changes no turn and no time, but makes a place in the list mean a moment."""
    order, nodes = plan.order, plan.nodes
    for i in range(1, graph.size):
        step, place = order[i], i
        while place and nodes[order[u(place - 1)]].begin > nodes[step].begin:
            order[u(place)] = order[u(place - 1)]
            place -= 1
        order[u(place)] = step
    for i in range(graph.size):
        plan.rank[order[i]] = i
