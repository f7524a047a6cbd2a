"""The random moves of the annealing. Each changes a plan, which is then timed again or undone."""

import math

import numpy as np

from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.reordering import (
    ANY_LINE,
    MACHINE,
    RESOURCE,
    Movers,
    choose,
    move_after,
    move_before,
    reinsert,
)
from flowfront.heuristics.local_search.kernels.scoring import Scoring, job_cost
from flowfront.heuristics.local_search.kernels.timing import Plan, assign, edit, setup_between
from flowfront.runtime.compiling import Index, helper, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.state import Effort, below, signed, uniform

_AIMED = 0.5  # the share of moves that start on the critical path of a job that costs something
_HOLDS = 0.25  # where earliness costs, the share that change when a job is to end
_WHOLE_JOBS = 0.3
_OTHER_MACHINE = 0.3  # of the rest, where a step has a choice
_BY_SETUP = 0.35
_KEEPING_TURNS = 0.6  # of the steps that move, those that change no other step's turn
_CANDIDATES = 4  # from which the one with the shortest setup is taken


@helper
def make_move(
    graph: Graph, scoring: Scoring, plan: Plan, movers: Movers, effort: Effort, can_wait: bool
) -> bool:
    """False if nothing came of it. What it changed until then must still be undone."""
    step = u(below(effort, graph.size))
    if uniform(effort) < _AIMED:
        step = _critical_step(graph, scoring, plan, effort)
    if can_wait and uniform(effort) < _HOLDS:
        return hold(graph, scoring, plan, effort, step)
    own = graph.steps[step]
    choices = signed(own.options_to) - signed(own.options_from)
    if uniform(effort) < (0.7 if graph.one_order else _WHOLE_JOBS):
        return move_job(graph, plan, movers, effort, step)
    if choices > 1 and uniform(effort) < (0.8 if graph.one_order else _OTHER_MACHINE):
        return change_machine(graph, plan, movers, effort, step)
    if graph.one_order:  # its jobs stand whole in the list, and only a job's own steps may swap
        other = plan.nodes[step].on_resource
        choose(plan, movers, step)
        return other != graph.size and go_to(
            graph, plan, movers, step, step, other, False, ANY_LINE
        )
    if graph.has_setups and uniform(effort) < _BY_SETUP:
        return join(graph, plan, movers, effort, step)
    return pass_neighbours(graph, plan, movers, effort, step)


@inlined
def some(effort: Effort, most: int) -> int:
    """From 1 to `most`, with each order of magnitude as likely."""
    return int(math.exp(uniform(effort) * math.log(most + 1)))


@inlined
def _critical_step(graph: Graph, scoring: Scoring, plan: Plan, effort: Effort) -> Index:
    """One of the steps that hold up the dearer of a few jobs."""
    nodes, k, most = plan.nodes, below(effort, len(scoring.objectives)), -1.0
    step = graph.finals[0]
    for _ in range(8 if scoring.objectives[k].is_greatest or graph.has_limits else 2):
        final = graph.finals[below(effort, len(graph.finals))]
        cost = job_cost(scoring.by_job[k, graph.steps[final].job], nodes[final].end)
        cost += 1e9 * (nodes[final].end > graph.steps[final].latest or nodes[final].is_forbidden)
        if cost > most:
            step, most = final, cost
    for _ in range(some(effort, 64) - 1):
        node, before = nodes[step], graph.steps[step].before
        if nodes[node.on_resource].end > node.arrival:
            before = node.on_resource
        if nodes[node.on_machine].end > max(node.arrival, nodes[node.on_resource].end):
            before = node.on_machine
        if before == graph.size:
            break
        step = before
    return step


@inlined
def _neighbour(graph: Graph, plan: Plan, step: Index, line: int, turns: int) -> Index:
    """The step so many turns later on its line, or if negative earlier, or else the farthest."""
    nodes, found = plan.nodes, step
    for _ in range(-turns):
        before = nodes[found].on_machine if line == MACHINE else nodes[found].on_resource
        found = found if before == graph.size else before
    for i in range(signed(plan.rank[step]) + 1, graph.size if turns > 0 else 0):
        later = plan.order[u(i)]
        if (nodes[later].on_machine if line == MACHINE else nodes[later].on_resource) == found:
            found, turns = later, turns - 1
            if not turns:
                break
    return found


@helper
def go_to(
    graph: Graph, plan: Plan, movers: Movers, first: Index, last: Index, other: Index,
    behind: bool, line: int,
) -> bool:  # fmt: skip
    """Move the chosen steps from `first` to `last` to just before `other`, or just behind it."""
    place = signed(plan.rank[other]) + behind
    if place < plan.rank[first]:
        return move_before(graph, plan, movers, signed(plan.rank[last]), place, line)
    if place - 1 > plan.rank[last]:
        return move_after(graph, plan, movers, signed(plan.rank[first]), place - 1, line)
    return False


@inlined
def _choose_run(graph: Graph, plan: Plan, movers: Movers, effort: Effort, last: Index) -> Index:
    """Choose a step, and now and then some just before it on its machine. Returns the first."""
    first = last
    choose(plan, movers, last)
    if graph.has_setups and uniform(effort) < 0.4:
        by_family = uniform(effort) < 0.7  # then the run is its campaign so far
        for _ in range(64 if by_family and _has_families(graph, plan, last) else some(effort, 6)):
            before = plan.nodes[first].on_machine
            if before == graph.size or (
                graph.steps[before].family != graph.steps[last].family and by_family
            ):
                break
            choose(plan, movers, before)
            first = before
    return first


@inlined
def _has_families(graph: Graph, plan: Plan, step: Index) -> bool:
    return bool(graph.machines[plan.nodes[step].machine].by_family)


@inlined
def pass_neighbours(graph: Graph, plan: Plan, movers: Movers, effort: Effort, step: Index) -> bool:
    """A step passes some of its neighbours on its machine or its resource."""
    line = RESOURCE if graph.steps[step].resource and uniform(effort) < 0.5 else MACHINE
    first = step
    choose(plan, movers, step)
    if line == MACHINE:
        first = _choose_run(graph, plan, movers, effort, step)
    turns, later = some(effort, some(effort, 40)), uniform(effort) < 0.4
    other = _neighbour(graph, plan, step if later else first, line, turns if later else -turns)
    if other == (step if later else first):
        return False
    line = line if uniform(effort) < _KEEPING_TURNS else ANY_LINE
    return go_to(graph, plan, movers, first, step, other, later, line)


@inlined
def _option_on(graph: Graph, step: Index, machine: Index) -> int:
    own = graph.steps[step]
    for option in range(own.options_from, own.options_to):
        if graph.options[u(option)].machine == machine:
            return option
    return -1


@inlined
def _near(graph: Graph, plan: Plan, effort: Effort, step: Index) -> Index:
    """Another step of its stage, most likely one close in time; or else the step itself."""
    way = 1 if uniform(effort) < 0.5 else -1
    place = signed(plan.rank[step]) + way * some(effort, graph.size)
    place = min(max(place, 0), graph.size - 1)
    for _ in range(200):
        other = plan.order[u(place)]
        if graph.steps[other].stage == graph.steps[step].stage and other != step:
            return other
        place = (place + way + graph.size) % graph.size
    return step


@inlined
def _partner(graph: Graph, plan: Plan, effort: Effort, step: Index, tries: int) -> Index:
    """Of a few steps near it, the one after which its setup is shortest."""
    best, least = step, np.inf
    for _ in range(tries):
        other = _near(graph, plan, effort, step)
        option = _option_on(graph, step, plan.nodes[other].machine)
        if option >= 0 and other != plan.nodes[step].on_machine:
            setup = setup_between(graph, other, step, u(option))
            setup += 1e-9 * (graph.steps[other].family != graph.steps[step].family)  # for batches
            if setup < least:
                best, least = other, setup
    return best


@inlined
def join(graph: Graph, plan: Plan, movers: Movers, effort: Effort, step: Index) -> bool:
    """A run of steps goes behind a step that leaves it a short setup, on whichever machine."""
    first = _choose_run(graph, plan, movers, effort, step)
    other = _partner(graph, plan, effort, first, _CANDIDATES)
    machine, own = plan.nodes[other].machine, plan.nodes[step].machine
    if other == first or (
        machine == own and plan.rank[first] < plan.rank[other] <= plan.rank[step]
    ):
        return False
    member = step
    while machine != own:
        option = _option_on(graph, member, machine)
        if option < 0:
            return False
        assign(graph, plan, member, u(option))
        if member == first:
            break
        member = plan.nodes[member].on_machine
    line = MACHINE if uniform(effort) < _KEEPING_TURNS else ANY_LINE
    return go_to(graph, plan, movers, first, step, other, True, line) or machine != own


@inlined
def change_machine(graph: Graph, plan: Plan, movers: Movers, effort: Effort, step: Index) -> bool:
    """At about the same time, and perhaps in exchange for a step that is there."""
    own, old = graph.steps[step], plan.nodes[step].machine
    option = own.options_from + u(below(effort, own.options_to - own.options_from - 1))
    option += u(option >= plan.nodes[step].option)
    machine, way, other = graph.options[u(option)].machine, 1 - 2 * below(effort, 2), step
    place = signed(plan.rank[step]) + way
    while 0 <= place < graph.size and other == step:
        if plan.nodes[plan.order[u(place)]].machine == machine:
            other = plan.order[u(place)]
        place += way
    assign(graph, plan, step, u(option))
    draw = uniform(effort)
    if other != step and draw < 0.4:
        back = _option_on(graph, other, old)
        if back >= 0:
            assign(graph, plan, other, u(back))
    elif other != step and draw < 0.6 and not graph.one_order:
        choose(plan, movers, step)
        go_to(graph, plan, movers, step, step, other, way > 0, ANY_LINE)
    return True


@helper
def move_job(graph: Graph, plan: Plan, movers: Movers, effort: Effort, step: Index) -> bool:
    """Put a job beside another, in exchange for it, or shifted in time."""
    tries = 1 + (below(effort, _CANDIDATES) if graph.has_setups else 0)
    other = (
        _partner(graph, plan, effort, step, tries)
        if tries > 1
        else _near(graph, plan, effort, step)
    )
    job, model = graph.jobs[graph.steps[step].job], graph.jobs[graph.steps[other].job]
    if job.first == model.first:
        return False
    draw, shift = uniform(effort), signed(plan.rank[other]) - signed(plan.rank[step])
    swaps, behind = draw < 0.3, tries > 1 or shift > 0
    follows = draw < 0.75 and not graph.one_order
    count = _listed(graph, plan, movers, 0, job, model, shift, behind, follows)
    if swaps:
        count = _listed(graph, plan, movers, count, model, job, -shift, behind, follows)
    for i in range(count if follows else 0):  # machines are read before any is changed
        plan.old_order[i] = plan.nodes[_twin(graph, movers.steps[i], job, model)].machine
    for i in range(count if follows else 0):
        option = _option_on(graph, movers.steps[i], plan.old_order[i])
        if option >= 0 and option != plan.nodes[movers.steps[i]].option:
            assign(graph, plan, movers.steps[i], u(option))
    sort_by_place(movers, count)
    reinsert(plan, movers, count)
    return are_in_turn(graph, plan, movers, count)


@inlined
def are_in_turn(graph: Graph, plan: Plan, movers: Movers, count: int) -> bool:
    is_fine = True
    for i in range(count):
        is_fine &= is_in_turn(graph, plan, movers.steps[i])
    return is_fine


@inlined
def _twin(graph: Graph, step: Index, one: Index, other: Index) -> Index:
    """The step of the other of two jobs at the same stage, or else the step itself."""
    own, model = (one, other) if one.first <= step < one.last else (other, one)
    same = model.first + step - own.first
    if same < model.last and graph.steps[u(same)].stage == graph.steps[step].stage:
        return u(same)
    for twin in range(model.first, model.last):
        if graph.steps[u(twin)].stage == graph.steps[step].stage:
            return u(twin)
    return u(step)


@inlined
def _listed(
    graph: Graph, plan: Plan, movers: Movers, count: int, job: Index, model: Index, shift: int,
    behind: bool, follows: bool,
) -> int:  # fmt: skip
    """Add a job's steps to the movers, in their order. Returns the new count."""
    begin, edge = count, 0 if behind else graph.size
    for step in range(job.first, job.last):
        movers.steps[count], movers.places[count] = step, plan.rank[step]
        count += 1
    sort_by_place(movers, count, begin)
    for step in range(model.first, model.last if graph.one_order else 0):
        edge = max(edge, plan.rank[step] + 1) if behind else min(edge, plan.rank[step])
    least = 0
    for i in range(begin, count):
        step, place = movers.steps[i], movers.places[i] + shift + behind
        twin = _twin(graph, step, job, model) if follows else step
        if twin != step:
            place = signed(plan.rank[twin]) + behind
        least = movers.places[i] = edge if graph.one_order else min(max(place, least), graph.size)
    return count


@inlined
def sort_by_place(movers: Movers, count: int, begin: int = 0) -> None:
    steps, places = movers.steps, movers.places
    for i in range(begin + 1, count):
        step, place, free = steps[i], places[i], i
        while free > begin and places[free - 1] > place:
            steps[free], places[free], free = steps[free - 1], places[free - 1], free - 1
        steps[free], places[free] = step, place


@inlined
def is_in_turn(graph: Graph, plan: Plan, step: Index) -> bool:
    own, rank = graph.steps[step], plan.rank
    is_fine = own.before == graph.size or rank[own.before] < rank[step]
    is_fine &= own.after == graph.size or rank[own.after] > rank[step]
    for link in range(own.before_from, own.before_to):
        is_fine &= rank[graph.links[link].step] < rank[step]
    for link in range(own.after_from, own.after_to):
        is_fine &= rank[graph.links[link].step] > rank[step]
    return bool(is_fine)


@inlined
def hold(graph: Graph, scoring: Scoring, plan: Plan, effort: Effort, step: Index) -> bool:
    """Let a job end on target, as early as it can, or so that a neighbour just meets its target."""
    job, nodes, k = graph.steps[step].job, plan.nodes, 0
    while k < len(scoring.objectives) - 1 and not scoring.by_job[k, job].per_early:
        k += 1
    final = graph.jobs[job].first
    for own in range(graph.jobs[job].first, graph.jobs[job].last):
        final = u(own) if nodes[own].end >= nodes[final].end else final
    time, draw = scoring.by_job[k, job].target, uniform(effort)
    if draw < 0.15:
        time = 0.0
    elif draw < 0.3:
        time = nodes[final].end + graph.typical * (uniform(effort) - 0.5)
    elif draw < 0.8:
        other = _neighbour(graph, plan, final, MACHINE, some(effort, 5))
        miss = scoring.by_job[k, graph.steps[other].job].target - nodes[other].end
        if draw < 0.45:  # or close the gap to it
            miss = nodes[other].begin - nodes[other].setup * graph.anticipatory - nodes[final].end
        time = nodes[final].end + miss
    for own in range(graph.jobs[job].first, graph.jobs[job].last):
        if nodes[own].not_before or own == final:
            edit(plan, u(own)).not_before = max(time, 0.0) * (own == final)
    return True
