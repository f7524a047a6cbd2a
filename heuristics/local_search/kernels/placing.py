"""Timing one step of a coupled shop after those that are placed, on a given or the best machine."""

import numpy as np

from flowfront.heuristics.local_search.kernels.coupling import Coupling
from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.open_hours import (
    is_later,
    reached,
    unbroken,
    worked,
    worked_to_reach,
)
from flowfront.heuristics.local_search.kernels.profiles import first_gap
from flowfront.heuristics.local_search.kernels.records import Records
from flowfront.heuristics.local_search.kernels.shop_floor import (
    END,
    SETUP_START,
    Floor,
    is_shared,
    time_of,
)
from flowfront.heuristics.local_search.kernels.timing import factors_after, setup_between
from flowfront.runtime.compiling import Index, helper, inlined
from flowfront.runtime.compiling import unsigned as u

_NEVER = 1e30


@inlined
def way_to(coupling: Coupling, nodes: Records, tie: Records, machine: Index) -> float:
    """The lag and the travel from the job's step before."""
    travel = coupling.travel[nodes[tie.source].machine, machine] if tie.travels else 0.0
    return float(tie.lag + travel)


@inlined
def arrival_of(graph: Graph, coupling: Coupling, nodes: Records, step: Index, way: float) -> float:
    tie = coupling.ties[step]
    arrival = max(graph.steps[step].earliest, nodes[tie.source].passed + way)
    for i in range(tie.links_from, tie.links_to):
        arrival = max(arrival, nodes[coupling.links[u(i)].step].end + coupling.links[u(i)].lag)
    return float(arrival)


@inlined
def can_join(
    graph: Graph, coupling: Coupling, nodes: Records, step: Index, machine: Index, member: Index,
    arrival: float,
) -> bool:  # fmt: skip
    """The batch whose last `member` that is."""
    capacity, before = coupling.machines[machine].capacity, nodes[member]
    if (
        not capacity
        or member >= graph.size
        or not before.length
        or graph.steps[member].family != graph.steps[step].family
        or before.filled + coupling.ties[step].size > capacity
        or not arrival - before.begin <= nodes[step].patience
    ):
        return False
    while graph.steps[member].job != graph.steps[step].job:
        if not nodes[member].joins:
            return True
        member = nodes[member].previous
    return False


@inlined
def lengths_after(
    graph: Graph, nodes: Records, step: Index, option: Index, before: Index
) -> tuple[float, float]:
    """Its setup, which is infinite if it is forbidden, and its processing."""
    setup, work = 0.0, graph.options[option].time
    if not graph.is_plain:
        machine = graph.machines[graph.options[option].machine]
        previous, setup = nodes[before], setup_between(graph, before, step, option)
        on_setup, on_work = factors_after(graph, machine, previous.load, previous.gained)
        setup, work = setup * (on_setup if setup < np.inf else 1.0), work * on_work
    return setup, work


@inlined
def best_option(graph: Graph, coupling: Coupling, floor: Floor, nodes: Records, step: Index) -> int:
    """Where it would end first, but for crews. A setup also counts as time lost to others."""
    own, tie, best, least = graph.steps[step], coupling.ties[step], 0, np.inf
    for option in range(own.options_from, own.options_to):
        machine = graph.options[u(option)].machine
        state, way = floor.machines[machine], way_to(coupling, nodes, tie, machine)
        arrival, last = arrival_of(graph, coupling, nodes, step, way), nodes[state.last]
        setup, work = lengths_after(graph, nodes, step, u(option), min(state.last, u(graph.size)))
        free, onward = max(last.end, graph.machines[machine].ready), coupling.ties[state.last].next
        buffer = coupling.ties[onward].buffer
        if buffer and not floor.profiles[buffer].size and onward != step:
            is_known = floor.marks[onward].is_placed
            free = max(free, nodes[onward].begin) if is_known else free + graph.typical
        if can_join(graph, coupling, nodes, step, machine, state.last, arrival):
            setup, free, work = 0.0, last.begin, 0.0
        setup, extra = (0.0, _NEVER) if setup == np.inf else (setup, setup * floor.per_setup[0])
        since = max(free, arrival - setup * graph.anticipatory)
        end, hours = since + setup + work, graph.machines[machine]
        if hours.spans_to:
            amount = worked(graph.spans, hours, state, since) + setup + work
            end = max(end, reached(graph.spans, hours, state, amount, False))
        # Of machines that tie, the one that has been idle least leaves the others to later steps.
        cost = end + extra + _NEVER * (way > tie.most) - 1e-6 * free
        if cost < least:
            best, least = option, cost
    return best


@inlined
def time_step(
    graph: Graph, coupling: Coupling, floor: Floor, nodes: Records, step: Index, setup: float,
    since: float, start: float, last_lot: float,
) -> None:  # fmt: skip
    """Its setup starts no sooner than `since`, and its processing than `start`."""
    node, tie, end = nodes[step], coupling.ties[step], floor.marks[step].end
    machine, state, work = graph.machines[node.machine], floor.machines[node.machine], node.length
    is_early = graph.anticipatory and tie.sets_up_early != 0 and setup > 0
    while True:
        if machine.spans_to:
            floors = since, start, end, last_lot
            ways = is_early, graph.anticipatory, coupling.machines[node.machine].is_unbroken != 0
            _on_calendar(graph.spans, machine, state, node, tie, setup, floors, ways)
            node.setup_start = max(node.setup_start, since)  # whatever the rounding
            node.start = max(max(node.start, start), node.setup_start)
            node.end, node.passed = max(node.end, node.start), max(node.passed, node.start)
        else:
            node.start = max(
                max(since + setup, start), max(end - work, last_lot - (1 - tie.share) * work)
            )
            node.setup_start = since if is_early else max(since, node.start - setup)
            node.set_up, node.end = min(node.setup_start + setup, node.start), node.start + work
            node.passed = node.start + tie.passes * work
        is_clear = True
        for i in range(tie.uses_from, tie.uses_to):
            use = coupling.uses[u(i)]
            first, last = time_of(node, use.since), time_of(node, use.until)
            if is_later(last, first) and not is_shared(coupling, nodes, step, use.resource):
                least = setup * (use.since == SETUP_START) + work * (use.until == END)
                gap = first_gap(floor.changes, floor.profiles[use.resource], first, last, least)
                if gap > first:
                    since, start = (gap, start) if use.since == SETUP_START else (since, gap)
                    is_clear = False
                    break
        if is_clear:
            break
    node.begin = node.start if graph.anticipatory else node.setup_start


@helper
def _on_calendar(
    spans: Records, machine: Records, state: Records, node: Records, tie: Records, setup: float,
    floors: tuple[float, float, float, float], ways: tuple[bool, bool, bool],
) -> None:  # fmt: skip
    (since, start, end, last_lot), work = floors, node.length
    is_early, anticipatory, is_unbroken = ways
    first = worked(spans, machine, state, since)
    if not work:
        end = max(max(start, end), last_lot)
        if anticipatory or not setup:  # then it needs no open machine
            done = reached(spans, machine, state, first + setup, False) if setup else since
            node.start = node.end = node.passed = max(end, done)
            node.setup_start = reached(spans, machine, state, first, True) if setup else node.end
            node.set_up = done if setup else node.end
            return
    amount = first + setup
    if start > since:
        amount = max(amount, worked(spans, machine, state, start))
    if end > since:
        amount = max(amount, worked_to_reach(spans, machine, state, end) - work)
    if last_lot > since:
        amount = max(amount, worked(spans, machine, state, last_lot) - (1 - tie.share) * work)
    if is_unbroken and work:
        amount = unbroken(spans, machine, state, amount, work)
    first = first if is_early else amount - setup
    node.setup_start = reached(spans, machine, state, first, True)
    span = spans[u(state.span)]
    if span.opens + (amount + work - span.before) < span.closes - 1e-6:  # all within one span
        node.set_up, node.start = node.setup_start + setup, node.setup_start + (amount - first)
        node.end, node.passed = node.start + work, node.start + tie.passes * work
        return
    node.start = reached(spans, machine, state, amount, work > 0)
    node.set_up = max(reached(spans, machine, state, first + setup, False), node.setup_start)
    node.end = max(reached(spans, machine, state, amount + work, False), node.start)
    node.passed = max(reached(spans, machine, state, amount + tie.passes * work, False), node.start)


@inlined
def begin_to_end_at(graph: Graph, floor: Floor, nodes: Records, step: Index, end: float) -> float:
    node = nodes[step]
    passage = node.length + (0.0 if graph.anticipatory else nodes[node.leader].setup)
    machine, state = graph.machines[node.machine], floor.machines[node.machine]
    if not machine.spans_to or not passage:
        return float(end - passage)
    amount = worked_to_reach(graph.spans, machine, state, end) - passage
    return reached(graph.spans, machine, state, amount, True)
