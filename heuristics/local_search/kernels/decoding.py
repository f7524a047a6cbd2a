"""Timing the list of a coupled shop, in which a step can hold up those before it.

Steps are placed one by one. Where one shows that an earlier step was too soon (it waits too long,
holds up its batch, or blocks a machine), that step gets a later floor and the list is placed again
from there. A step that would free a blocked machine is pulled forward in the list, so that few
lists deadlock. What is still broken after some tries counts as excess.
"""

import numpy as np

from flowfront.heuristics.local_search.kernels.coupling import Coupling
from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.open_hours import is_later
from flowfront.heuristics.local_search.kernels.placing import (
    arrival_of,
    begin_to_end_at,
    best_option,
    can_join,
    lengths_after,
    time_step,
    way_to,
)
from flowfront.heuristics.local_search.kernels.profiles import room_from, take
from flowfront.heuristics.local_search.kernels.records import Records
from flowfront.heuristics.local_search.kernels.reordering import pull
from flowfront.heuristics.local_search.kernels.scoring import FORBIDDEN, Aim, Scoring, cost_of
from flowfront.heuristics.local_search.kernels.shop_floor import (
    PLACED,
    WORK,
    Floor,
    enter,
    queues_until,
    seek,
)
from flowfront.heuristics.local_search.kernels.timing import HIGH, LOW, TICK, Plan
from flowfront.runtime.compiling import Index, helper, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.state import signed
from flowfront.shop.pareto import ABSOLUTE_NOISE

# A job by itself may have to try many shifts. Jobs that keep pushing each other are in a circle.
_TRIES, _AMONG_JOBS = 256, 48


@helper
def decode(
    graph: Graph, coupling: Coupling, scoring: Scoring, plan: Plan, floor: Floor, aim: Aim,
    most: float,
) -> float:  # fmt: skip
    """The cost of the plan after a move, or an estimate as soon as that is above `most`.

    Afterwards the counters `LOW` and `HIGH` span all places that have changed.
    """
    n, nodes, order = graph.size, plan.nodes, plan.order
    place = low = _untied(floor, plan.counters[LOW])
    high = since = plan.counters[HIGH]
    stretch, cost = max(len(graph.machines), 4), np.inf
    was_broken = floor.nodes[floor.order[u(n - 1)]].excess if most < np.inf else np.inf
    seek(coupling, floor, floor.order, floor.nodes, low)
    while place < n:
        step = order[u(place)]
        node, mark = nodes[step], _fresh(plan, floor, step)
        high = max(high, place + 1)
        floor.counters[WORK] += 1
        wanted = _place(graph, coupling, plan, floor, step)
        if wanted != n:
            mark.is_pulling, high = True, max(high, signed(plan.rank[wanted]) + 1)
            pull(plan, wanted, place)
            continue
        over = node.end - min(graph.steps[step].latest, graph.horizon)
        node.excess = nodes[order[u(place - 1)] if place else u(n)].excess
        node.excess += over if over > ABSOLUTE_NOISE else 0.0
        node.excess += node.is_forbidden * FORBIDDEN * graph.typical
        enter(coupling, floor, nodes, step, 1)
        mark.is_pulling, place = False, place + 1
        floor.counters[PLACED], back = place, _too_soon(graph, coupling, plan, floor, step)
        if back < place:
            is_alone = place - back <= signed(step) - graph.jobs[graph.steps[step].job].first + 1
            is_alone &= graph.steps[order[u(back)]].job == graph.steps[step].job
            mark.tries += 1 if is_alone else _AMONG_JOBS
            if mark.tries <= _TRIES or back < low:
                for i in range(back, place - 1):
                    _fresh(plan, floor, order[u(i)])
                    nodes[order[u(i)]].is_tied = True
                place = _untied(floor, back) if back < low else back
                low = min(low, place)
                seek(coupling, floor, order, nodes, place)
                continue
            node.excess += FORBIDDEN * graph.typical
            if node.excess > was_broken:
                cost = np.inf
                break
        if since + stretch <= place < n - stretch and not node.is_tied:
            cost = _projected(graph, scoring, plan, floor, aim, since, place)
            if cost > most:
                break
            since, stretch = place, stretch + stretch // 2
    else:
        cost = _cost(graph, scoring, plan, aim, n, 0.0, nodes[order[u(n - 1)]].excess)
    plan.counters[LOW], plan.counters[HIGH] = low, high
    return cost


@inlined
def _untied(floor: Floor, place: int) -> int:
    """The last place, until this one, before which no time depends on what follows."""
    while place and floor.nodes[floor.order[u(place - 1)]].is_tied:
        place -= 1
    return place


@inlined
def _fresh(plan: Plan, floor: Floor, step: Index) -> Records:
    """The step's marks, cleared of what earlier moves left."""
    mark = floor.marks[step]
    if mark.seen != plan.counters[TICK]:
        mark.seen, mark.tries, mark.is_joining, mark.is_pulling = plan.counters[TICK], 0, 0, 0
        mark.setup_start = mark.start = mark.end = mark.work = 0.0
        plan.nodes[step].is_tied = plan.nodes[step].overtakes = False
    return mark


@inlined
def _place(graph: Graph, coupling: Coupling, plan: Plan, floor: Floor, step: Index) -> Index:
    """Time the step, or else return another that must go first to free its machine."""
    nodes, n = plan.nodes, u(graph.size)
    node, tie, mark = nodes[step], coupling.ties[step], floor.marks[step]
    if mark.chooses == plan.counters[TICK]:
        node.option, mark.chooses = best_option(graph, coupling, floor, nodes, step), 0
        node.machine = graph.options[node.option].machine
    previous, way = floor.machines[node.machine].last, way_to(coupling, nodes, tie, node.machine)
    arrival = arrival_of(graph, coupling, nodes, step, way)
    there = -1e300 if mark.is_joining else arrival  # having joined once, it stays
    joins = can_join(graph, coupling, nodes, step, node.machine, previous, there)
    leader = nodes[previous].leader if joins else step
    before = nodes[leader].on_machine if joins else min(previous, n)
    setup, work = lengths_after(graph, nodes, step, node.option, before)
    gained = nodes[before].gained + graph.options[node.option].gain
    node.previous, node.on_machine, node.leader = previous, min(previous, n), leader
    node.joins, node.load = joins, nodes[before].load + u(1)
    node.is_forbidden = setup == np.inf and not joins
    if joins:
        lead, mark.is_joining = nodes[leader], True
        setup, since, start = lead.setup, lead.setup_start, lead.start
        node.length, node.setup, node.work = max(work, lead.length), 0.0, 0.0
        node.gained, node.filled = (
            max(gained, nodes[previous].gained),
            nodes[previous].filled + tie.size,
        )
    else:
        setup = graph.typical if node.is_forbidden else setup
        since, start = max(nodes[previous].end, graph.machines[node.machine].ready), 0.0
        node.length = node.work = max(work, mark.work)
        node.setup, node.gained, node.filled = setup, gained, tie.size
        if coupling.has_buffers:
            wanted, since = _vacated(graph, coupling, plan, floor, step, since)
            if wanted != n:
                return wanted
    arrival = max(arrival, node.not_before - node.length - (0.0 if graph.anticipatory else setup))
    since = max(max(since, mark.setup_start), 0.0 if graph.anticipatory else arrival)
    start = max(max(start, mark.start), arrival if graph.anticipatory else 0.0)
    last_lot = nodes[tie.source].end + way if tie.share < 1 else 0.0
    time_step(graph, coupling, floor, nodes, step, setup, since, start, last_lot)
    return n


@inlined
def _vacated(
    graph: Graph, coupling: Coupling, plan: Plan, floor: Floor, step: Index, free: float
) -> tuple[Index, float]:
    """Any step that must go first, and when all jobs of the machine's last batch can have left."""
    nodes, n = plan.nodes, u(graph.size)
    first = member = nodes[step].previous
    wanted, is_batch = n, nodes[first].joins != 0
    while True:
        onward = coupling.ties[member].next
        if coupling.ties[onward].buffer:
            buffer, until = (
                floor.profiles[coupling.ties[onward].buffer],
                queues_until(floor, nodes, onward),
            )
            leave = (
                room_from(floor.changes, buffer, free, until, signed(buffer.size))
                if buffer.size
                else until
            )
            if leave < np.inf:
                free = max(free, leave)
            elif not nodes[step].overtakes and wanted == n:
                wanted = _next_out(graph, coupling, plan, floor, step, onward)
                nodes[step].overtakes = wanted == n
            if is_batch and buffer.size:  # its place is no longer there for the others
                floor.marks[member].left = free
                take(floor.changes, buffer, free, until, signed(1))
        if not nodes[member].joins:
            break
        member = nodes[member].previous
    member = first
    while is_batch:
        onward, mark = coupling.ties[member].next, floor.marks[member]
        buffer = floor.profiles[coupling.ties[onward].buffer]
        if buffer.size:
            take(floor.changes, buffer, mark.left, queues_until(floor, nodes, onward), signed(-1))
        mark.left, is_batch, member = np.inf, nodes[member].joins != 0, nodes[member].previous
    return wanted, free


@inlined
def _next_out(
    graph: Graph, coupling: Coupling, plan: Plan, floor: Floor, step: Index, blocked: Index
) -> Index:
    """The first step whose job is in the full buffer, or else the blocked one itself.

    None if that is waiting for `step` in turn. Then the jobs have to swap places at one instant.
    """
    buffer, wanted = coupling.ties[blocked].buffer, blocked
    for i in range(plan.rank[step], plan.rank[blocked] if floor.profiles[buffer].size else 0):
        tie = coupling.ties[plan.order[u(i)]]
        if tie.buffer == buffer and floor.marks[tie.source].left < np.inf:
            wanted = plan.order[u(i)]
            break
    mark, tie = floor.marks[wanted], coupling.ties[wanted]
    is_free = wanted != step and not (mark.seen == plan.counters[TICK] and mark.is_pulling)
    for i in range(tie.links_from, tie.links_to):
        is_free &= floor.marks[coupling.links[u(i)].step].is_placed != 0
    return wanted if is_free and coupling.can_pull else u(graph.size)


@inlined
def _too_soon(graph: Graph, coupling: Coupling, plan: Plan, floor: Floor, step: Index) -> int:
    """Raise the floors of the steps that this one shows to be too soon. Returns the first place."""
    nodes, n, back = plan.nodes, graph.size, graph.size
    node, tie = nodes[step], coupling.ties[step]
    lead = nodes[node.leader]
    if node.joins and (
        node.length > lead.length
        or is_later(node.start, lead.start)
        or is_later(node.setup_start, lead.setup_start)
    ):
        mark, back = _fresh(plan, floor, node.leader), signed(plan.rank[node.leader])
        mark.setup_start, mark.start, mark.work = node.setup_start, node.start, node.length
    source = floor.marks[tie.source]
    if tie.buffer and source.left < node.begin and nodes[source.follower].overtakes:
        buffer, room = floor.profiles[tie.buffer], node.begin
        if buffer.size:
            room = room_from(floor.changes, buffer, source.left, room, signed(buffer.size) + 1)
        if is_later(room, source.left):
            mark = _fresh(plan, floor, source.follower)
            mark.setup_start, nodes[source.follower].overtakes = max(mark.setup_start, room), True
            back = min(back, signed(plan.rank[source.follower]))
    if tie.is_tied and plan.rank[tie.next] == plan.rank[step] + 1:
        node.is_tied = True  # the waits of steps in a row are all checked at the last
        return back
    begin = node.begin
    while tie.most < np.inf:
        end, before = begin - tie.most, nodes[tie.source]
        is_late, begin = is_later(end, before.end), before.begin
        if tie.source > n:
            node.excess += (end - before.end) * is_late
        elif is_late:
            mark = _fresh(plan, floor, tie.source)
            mark.end, back = max(mark.end, end), min(back, signed(plan.rank[tie.source]))
            begin = max(begin, begin_to_end_at(graph, floor, nodes, tie.source, end))
        elif not before.is_tied:
            break
        tie = coupling.ties[tie.source]
    return back


@inlined
def _projected(
    graph: Graph, scoring: Scoring, plan: Plan, floor: Floor, aim: Aim, since: int, place: int
) -> float:
    """The cost if all later steps were put off as much as those from `since` to `place` are."""
    delay = 0.0
    for i in range(since, place):
        delay += plan.nodes[plan.order[u(i)]].end - floor.nodes[plan.order[u(i)]].end
    delay /= place - since
    excess = plan.nodes[plan.order[u(place - 1)]].excess
    return _cost(graph, scoring, plan, aim, place, delay, excess)


@inlined
def _cost(
    graph: Graph, scoring: Scoring, plan: Plan, aim: Aim, place: int, delay: float, excess: float
) -> float:
    completion = plan.completion
    for job in range(len(completion)):
        completion[job] = 0.0
    for step in graph.finals:
        job, end = graph.steps[step].job, plan.nodes[step].end
        completion[job] = max(completion[job], end + delay * (plan.rank[step] >= place))
    return cost_of(graph, scoring, plan, aim, excess)
