"""Moves of whole jobs. Where steps hold each other up, one can rarely move without its job."""

import numpy as np

from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.moves import (
    are_in_turn,
    is_in_turn,
    some,
    sort_by_place,
)
from flowfront.heuristics.local_search.kernels.reordering import (
    Movers,
    reinsert,
)
from flowfront.heuristics.local_search.kernels.timing import HIGH, LOW, Plan
from flowfront.runtime.compiling import Index, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.state import Effort, below, signed, uniform


@inlined
def _run_start(graph: Graph, plan: Plan, place: int, by_family: bool) -> int:
    """Where the job at that place begins in the list, or its campaign."""
    place = min(max(place, 0), graph.size)
    while 0 < place < graph.size and _is_alike(graph, plan, place, by_family):
        place -= 1
    return place


@inlined
def _is_alike(graph: Graph, plan: Plan, place: int, by_family: bool) -> bool:
    one, other = graph.steps[plan.order[u(place - 1)]], graph.steps[plan.order[u(place)]]
    first, second = graph.steps[graph.jobs[one.job].first], graph.steps[graph.jobs[other.job].first]
    return bool(first.family == second.family if by_family else one.job == other.job)


@inlined
def move_jobs(graph: Graph, plan: Plan, movers: Movers, effort: Effort, step: Index) -> bool:
    """Some jobs in a row, or a campaign of one family, go elsewhere together."""
    per_job, by_family = (
        -(-graph.size // len(graph.jobs)),
        graph.has_families and uniform(effort) < 0.4,
    )
    first = _run_start(graph, plan, signed(plan.rank[step]), by_family)
    last = min(first + 1 + (0 if by_family else some(effort, 10) * per_job), graph.size)
    while last < graph.size and _is_alike(graph, plan, last, by_family):
        last += 1
    distance = some(effort, len(graph.jobs)) * per_job
    place = last + distance if uniform(effort) < 0.5 else first - distance
    place = _run_start(graph, plan, place, graph.has_families and uniform(effort) < 0.6)
    if first <= place <= last:
        return False
    for i in range(last - first):
        movers.steps[i], movers.places[i] = plan.order[u(first + i)], place
    reinsert(plan, movers, last - first)
    return are_in_turn(graph, plan, movers, last - first)


@inlined
def swap_periods(graph: Graph, plan: Plan, movers: Movers, effort: Effort, step: Index) -> bool:
    """The jobs of two periods that meet change places in time, and each lot keeps its turns."""
    n, jobs, nodes, old = graph.size, len(graph.jobs), plan.nodes, plan.old_order
    per_job = nodes[plan.order[u(n - 1)]].end / jobs
    first = per_job * (some(effort, min(jobs // 2, 12)) - 0.5 + uniform(effort))
    second = per_job * (some(effort, jobs) - 0.5 + uniform(effort))
    middle = nodes[step].begin + first
    if uniform(effort) < 0.5:
        first, second, middle = second, first, nodes[step].begin
    blur = graph.typical * uniform(effort) * 4  # so that the lots mesh in another way
    offsets = (
        blur * (uniform(effort) - 0.5),
        blur * (uniform(effort) - 0.5) + second,
        blur * (uniform(effort) - 0.5) - first,
        0.0,
    )
    lots, heads = movers.places, movers.steps  # by job; by lot, its next place in the old list
    for job in range(jobs):
        own = graph.jobs[job]
        time = (nodes[u(own.first)].begin + nodes[u(own.last - 1)].begin) / 2 - middle
        lots[job] = (time >= -first) + (time >= 0) + (time >= second)
    for i in range(n):
        old[i] = plan.order[i]
    for lot in range(4):
        heads[lot] = 0
    low, high = n, 0
    for i in range(n):  # merge the four lots: earlier, first, second and later
        taken, least = 0, np.inf
        for lot in range(4):
            while heads[lot] < n and lots[graph.steps[old[heads[lot]]].job] != lot:
                heads[lot] += 1
            if heads[lot] < n and nodes[old[heads[lot]]].begin + offsets[lot] < least:
                taken, least = lot, nodes[old[heads[lot]]].begin + offsets[lot]
        if heads[taken] != i:
            low, high = min(low, i), i + 1
        plan.order[i] = old[heads[taken]]
        plan.rank[plan.order[i]] = i
        heads[taken] += 1
    plan.counters[LOW], plan.counters[HIGH] = low, high
    is_fine = low < high
    for i in range(low, high):
        is_fine &= is_in_turn(graph, plan, plan.order[u(i)])
    return is_fine


@inlined
def retime_job(
    graph: Graph, plan: Plan, movers: Movers, effort: Effort, step: Index, swaps: bool
) -> bool:
    """A job goes through the shop at another time, or at that of a job which takes its own."""
    way = 1 if uniform(effort) < 0.5 else -1
    place = signed(plan.rank[step]) + way * some(effort, graph.size)
    place = place if uniform(effort) < 0.5 else below(effort, graph.size)
    other = plan.order[u(min(max(place, 0), graph.size - 1))]
    count = _add_retimed(graph, plan, movers, effort, 0, step, other)
    if swaps:
        if graph.steps[other].job == graph.steps[step].job:
            return False
        count = _add_retimed(graph, plan, movers, effort, count, other, step)
        sort_by_place(movers, count)
    reinsert(plan, movers, count)
    return are_in_turn(graph, plan, movers, count)


@inlined
def _add_retimed(
    graph: Graph, plan: Plan, movers: Movers, effort: Effort, count: int, step: Index, other: Index
) -> int:
    """Add its job to the movers, with little waiting, such that `step` begins when `other` does."""
    job, nodes = graph.jobs[graph.steps[step].job], plan.nodes
    time, place = nodes[other].begin, signed(plan.rank[other])
    pace = 1 + uniform(effort) ** 2  # the time that it takes for each unit of work
    for own in range(job.first, step):
        time -= pace * (nodes[u(own)].end - nodes[u(own)].begin)
    while place and nodes[plan.order[u(place - 1)]].begin >= time:
        place -= 1
    for own in range(job.first, job.last):
        while place < graph.size and nodes[plan.order[u(place)]].begin < time:
            place += 1
        movers.steps[count], movers.places[count], count = own, place, count + 1
        time += pace * (nodes[u(own)].end - nodes[u(own)].begin)
    return count
