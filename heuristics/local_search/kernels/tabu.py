"""Tabu search on the critical path, for an objective that is the greatest of the jobs' costs.

A step's tail is the longest path from its end to the objective. With ends and tails, the longest
path through a few reordered steps is known without timing the plan, as Balas and Vazacopoulos
(1998) showed for job shops, and Mastrolilli and Gambardella (2000) for a change of machine. That
estimate ignores calendars and shifts in learning, so each chosen move is then timed in full.
"""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.keeping import Keeper, offer, restore, save
from flowfront.heuristics.local_search.kernels.records import Records, records
from flowfront.heuristics.local_search.kernels.reordering import (
    ANY_LINE,
    MACHINE,
    RESOURCE,
    Movers,
    choose,
    move_after,
    move_before,
)
from flowfront.heuristics.local_search.kernels.scoring import Aim, Scoring, score
from flowfront.heuristics.local_search.kernels.timing import (
    LOW,
    TICK,
    Plan,
    assign,
    begin_move,
    factors_after,
    holds_resource,
    retime,
    setup_between,
    undo,
)
from flowfront.runtime.compiling import Index, Ints, helper, inlined, kernel
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.archive import exhausted
from flowfront.runtime.kernels.state import Effort, below, signed, uniform

_MEMORY = 2**17  # pairs are hashed into this many cells
_FARTHEST = 40  # turns that a step may pass
_NEVER = -1e200


class Tabu(NamedTuple):
    objective: int
    tenure: int  # a move stays forbidden for this many to twice as many
    tails: Records  # [step]; `out` is its tail by way of distances alone
    path: Records  # the critical steps, last first. `line` joins each to the next in this array.
    until: Ints  # by pair: the tick until which one may not come before the other
    move: Records  # the best so far


def new_tabu(graph: Graph, objective: int, tenure: int) -> Tabu:
    tails = records(graph.size + 1, "tail out", "on_machine on_resource")
    path = records(graph.size + 1, "head tail length", "step line")
    move = records(1, "estimate to_beat", "step other is_later line option ties")
    return Tabu(objective, tenure, tails, path, np.zeros(_MEMORY, np.int64), move)


@kernel
def tabu_search(
    graph: Graph, scoring: Scoring, plan: Plan, keeper: Keeper, aim: Aim, movers: Movers,
    effort: Effort, tabu: Tabu, iterations: int,
) -> None:  # fmt: skip
    restore(graph, plan, keeper.best)
    least, move = score(graph, scoring, plan, aim), tabu.move[0]
    move.to_beat = plan.values[tabu.objective]
    for _ in range(iterations):
        if exhausted(effort, keeper.archive):
            break
        effort.evaluations[0] += 1
        begin_move(graph, plan)
        _find_tails(graph, scoring, plan, tabu)
        count = _find_path(graph, scoring, plan, effort, tabu)
        move.estimate, move.ties = np.inf, 0
        _try_blocks(graph, plan, effort, tabu, count)
        if len(graph.options) > graph.size:
            _try_machines(graph, plan, effort, tabu, count)
        if not move.ties:
            continue
        if not _make(graph, plan, movers, effort, tabu):
            undo(plan)
            continue
        retime(graph, plan, plan.counters[LOW])
        cost = score(graph, scoring, plan, aim)
        offer(graph, plan, keeper)
        move.to_beat = min(move.to_beat, plan.values[tabu.objective])
        if cost < least:
            least = cost
            save(plan, keeper.best)
    restore(graph, plan, keeper.best)
    score(graph, scoring, plan, aim)


@inlined
def _passage(graph: Graph, node: Records) -> float:
    return float(node.work if graph.anticipatory else node.setup + node.work)


@helper
def _find_tails(graph: Graph, scoring: Scoring, plan: Plan, tabu: Tabu) -> None:
    """Leaves each line's first step in `plan.last`."""
    nodes, tails, first, machines = plan.nodes, tabu.tails, plan.last, u(len(graph.machines))
    for i in range(len(first)):
        first[i] = graph.size
    tails[graph.size].tail = _NEVER
    for i in range(graph.size - 1, -1, -1):
        step = plan.order[u(i)]
        node, own, tail = nodes[step], graph.steps[step], tails[step]
        rates = scoring.by_job[u(tabu.objective), own.job]
        out = -rates.target if rates.per_late else _NEVER
        out = max(out, own.lag_after + _passage(graph, nodes[own.after]) + tails[own.after].tail)
        for link in range(own.after_from, own.after_to):
            later = graph.links[u(link)]
            out = max(out, later.lag + _passage(graph, nodes[later.step]) + tails[later.step].tail)
        tail.out, tail.on_machine, tail.on_resource = out, first[node.machine], graph.size
        first[node.machine] = step
        tail.tail = max(out, _through_machine(nodes, tails, tail.on_machine))
        if own.resource and holds_resource(graph, node):
            tail.on_resource, first[machines + own.resource] = first[machines + own.resource], step
            tail.tail = max(tail.tail, _through_resource(graph, nodes, tails, tail.on_resource))


@inlined
def _through_machine(nodes: Records, tails: Records, step: Index) -> float:
    return float(nodes[step].setup + nodes[step].work + tails[step].tail)


@inlined
def _through_resource(graph: Graph, nodes: Records, tails: Records, step: Index) -> float:
    return float(_passage(graph, nodes[step]) + tails[step].tail)


@helper
def _find_path(graph: Graph, scoring: Scoring, plan: Plan, effort: Effort, tabu: Tabu) -> int:
    """One of the critical paths, at random. Returns its count of steps."""
    nodes, step, most = plan.nodes, graph.finals[0], -np.inf
    blur = 1e-9 * graph.typical  # breaks ties
    for final in graph.finals:
        rates = scoring.by_job[u(tabu.objective), graph.steps[final].job]
        over = nodes[final].end - rates.target
        if rates.per_late and over + blur > most:
            over += blur * uniform(effort)
            step, most = (final, over) if over > most else (step, most)
    count = 0
    while step != graph.size:
        node, own = nodes[step], graph.steps[step]
        before, line, latest = own.before, ANY_LINE, node.arrival + blur * (uniform(effort) - 0.5)
        for link in range(own.before_from, own.before_to):
            if nodes[graph.links[u(link)].step].end + graph.links[u(link)].lag >= node.arrival:
                before = graph.links[u(link)].step
        if nodes[node.on_resource].end > latest:
            before, line = node.on_resource, RESOURCE
            latest = nodes[before].end + blur * (uniform(effort) - 0.5)
        if nodes[node.on_machine].end + node.setup * graph.anticipatory > latest:
            before, line = node.on_machine, MACHINE
        tabu.path[count].step, tabu.path[count].line = step, line
        step, count = before, count + 1
    return count


@helper
def _try_blocks(graph: Graph, plan: Plan, effort: Effort, tabu: Tabu, count: int) -> None:
    """A block is a run of critical steps on one line. Only a move at its edge can shorten it."""
    path, low = tabu.path, 0
    while low < count - 1:
        line, high = signed(path[low].line), low
        while high < count - 1 and path[high].line == line:
            high += 1
        for i in range(low, high + 1 if line != ANY_LINE else 0):
            _sides(graph, plan, tabu, path[i], line)
        for inner in range(low, high + 1 if line != ANY_LINE else 0):
            for edge in (low, high):
                if 0 < abs(inner - edge) <= _FARTHEST:
                    _try_pass(graph, plan, effort, tabu, inner, edge, line)
                    if abs(inner - edge) > 1 and low < inner < high:
                        _try_pass(graph, plan, effort, tabu, edge, inner, line)
            if graph.has_setups and low < inner < high - 1:  # where any swap may save setups
                _try_pass(graph, plan, effort, tabu, inner, inner + 1, line)
        low = high


@inlined
def _sides(graph: Graph, plan: Plan, tabu: Tabu, entry: Records, line: int) -> None:
    """A step's earliest begin and its tail, apart from its neighbours on that line."""
    nodes, tails = plan.nodes, tabu.tails
    node, tail = nodes[entry.step], tails[entry.step]
    if line == MACHINE:
        entry.head, entry.length = max(node.arrival, nodes[node.on_resource].end), node.work
        entry.tail = max(tail.out, _through_resource(graph, nodes, tails, tail.on_resource))
    else:
        free = nodes[node.on_machine].end + node.setup * graph.anticipatory
        entry.head, entry.length = max(node.arrival, free), _passage(graph, node)
        entry.tail = max(tail.out, _through_machine(nodes, tails, tail.on_machine))


@inlined
def _setup_after(graph: Graph, plan: Plan, before: Index, step: Index, option: Index) -> float:
    setup = min(setup_between(graph, before, step, option), 100 * graph.typical)
    if not setup or not graph.learns_setups:
        return setup
    previous, machine = plan.nodes[before], graph.machines[graph.options[option].machine]
    load = min(previous.load, plan.nodes[step].load - u(1))
    return setup * factors_after(graph, machine, load, previous.gained)[0]


@inlined
def _end(graph: Graph, free: float, head: float, setup: float, work: float) -> float:
    return (max(free + setup, head) if graph.anticipatory else max(free, head) + setup) + work


@inlined
def _try_pass(
    graph: Graph, plan: Plan, effort: Effort, tabu: Tabu, mover: int, passed: int, line: int
) -> None:
    """The step at place `mover` of the path passes all up to the one at `passed`."""
    path, nodes, tails = tabu.path, plan.nodes, tabu.tails
    own, far, is_later = path[u(mover)], path[u(passed)], passed < mover
    if abs(mover - passed) > 1:  # it may wait for the other by a second way, which would deadlock
        if is_later and own.tail > tails[far.step].tail + far.length:
            return
        if not is_later and own.head > nodes[far.step].end:
            return
    earliest, latest = max(mover, passed), min(mover, passed)
    first, last = nodes[path[u(earliest)].step], tails[path[u(latest)].step]
    before = first.on_machine if line == MACHINE else first.on_resource
    after = last.on_machine if line == MACHINE else last.on_resource
    has_setups = graph.has_setups and line == MACHINE
    free, estimate, is_tabu = nodes[before].end, -np.inf, False
    for turn in range(earliest - latest + 1):
        i = earliest - turn + (-1 if is_later else 1)
        entry = path[u(i)] if latest <= i <= earliest else own
        setup = (
            _setup_after(graph, plan, before, entry.step, nodes[entry.step].option)
            if has_setups
            else 0.0
        )
        free = _end(graph, free, entry.head, setup, entry.length)
        estimate, before = max(estimate, free + entry.tail), entry.step
        pair = _cell(entry.step, own.step) if is_later else _cell(own.step, entry.step)
        is_tabu |= tabu.until[pair] > plan.counters[TICK]
    if after != graph.size:
        setup = _setup_after(graph, plan, before, after, nodes[after].option) if has_setups else 0.0
        length = nodes[after].work if line == MACHINE else _passage(graph, nodes[after])
        estimate = max(estimate, free + setup + length + tails[after].tail)
    if _is_best(effort, tabu, estimate, is_tabu):
        move = tabu.move[0]
        move.step, move.other, move.is_later, move.line = own.step, far.step, is_later, line
        move.option = nodes[own.step].option


@helper
def _try_machines(graph: Graph, plan: Plan, effort: Effort, tabu: Tabu, count: int) -> None:
    """Each critical step at each place on its other machines that cannot deadlock."""
    nodes, tails, move = plan.nodes, tabu.tails, tabu.move[0]
    for i in range(count):
        entry = tabu.path[i]
        step, own = entry.step, graph.steps[entry.step]
        _sides(graph, plan, tabu, entry, MACHINE)
        for option in range(own.options_from, own.options_to):
            machine, work = graph.options[u(option)].machine, graph.options[u(option)].time
            if machine == nodes[step].machine:
                continue
            is_tabu = tabu.until[_cell(step, u(graph.size + 1 + machine))] > plan.counters[TICK]
            before, after = u(graph.size), plan.last[machine]
            while (
                after != graph.size
                and nodes[after].end <= entry.head
                and not (graph.has_setups and tails[after].tail <= entry.tail)
            ):
                before, after = after, tails[after].on_machine
            while True:
                free = max(nodes[before].end, graph.machines[machine].ready)
                setup, tail = _setup_after(graph, plan, before, step, u(option)), entry.tail
                if after != graph.size:
                    onwards = _setup_after(graph, plan, step, after, nodes[after].option)
                    tail = max(tail, onwards + nodes[after].work + tails[after].tail)
                if _is_best(
                    effort, tabu, _end(graph, free, entry.head, setup, work) + tail, is_tabu
                ):
                    move.step, move.option, move.line = step, option, MACHINE
                    move.is_later = before != graph.size and plan.rank[before] > plan.rank[step]
                    move.other = before if move.is_later else after
                if after == graph.size or _through_machine(nodes, tails, after) <= entry.tail:
                    break
                before, after = after, tails[after].on_machine


@inlined
def _cell(first: Index, second: Index) -> Index:
    return u((first * u(613) + second) & u(_MEMORY - 1))


@inlined
def _is_best(effort: Effort, tabu: Tabu, estimate: float, is_tabu: bool) -> bool:
    """A tabu move counts if it promises a new best, or else at random if there is no other."""
    move = tabu.move[0]
    if is_tabu and estimate >= move.to_beat:
        estimate = 1e100
    if estimate > move.estimate:
        return False
    move.ties = move.ties + 1 if estimate == move.estimate else 1
    move.estimate = estimate
    return bool(move.ties == 1 or below(effort, move.ties) == 0)


@helper
def _make(graph: Graph, plan: Plan, movers: Movers, effort: Effort, tabu: Tabu) -> bool:
    """Make the best move and forbid its reversal. If it would deadlock, forbid the move itself."""
    move, nodes = tabu.move[0], plan.nodes
    step, other, line = move.step, move.other, signed(move.line)
    until = plan.counters[TICK] + 1 + tabu.tenure + below(effort, tabu.tenure + 1)
    rank, place, is_made = signed(plan.rank[step]), signed(plan.rank[other]), True
    choose(plan, movers, step)
    if move.is_later:
        is_made = move_after(graph, plan, movers, rank, place, line)
    elif other != graph.size and place < rank:
        is_made = move_before(graph, plan, movers, rank, place, line)
    if move.option != nodes[step].option:
        machine = nodes[step].machine if is_made else graph.options[move.option].machine
        tabu.until[_cell(step, u(graph.size + 1 + machine))] = until + tabu.tenure
        if is_made:
            assign(graph, plan, step, move.option)
        return is_made
    passed, last = (other, step) if move.is_later else (step, other)
    while True:  # backwards along the line, as it was before the move
        if passed != step:
            was_first = (move.is_later != 0) == is_made
            tabu.until[_cell(step, passed) if was_first else _cell(passed, step)] = until
        if passed == last:
            return is_made
        passed = nodes[passed].on_machine if line == MACHINE else nodes[passed].on_resource
