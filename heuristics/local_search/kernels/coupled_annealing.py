"""Simulated annealing on a coupled shop's plan."""

import math

import numpy as np

from flowfront.heuristics.kernels.annealing import Cooling, decay
from flowfront.heuristics.local_search.kernels.coupled_moves import (
    adapt,
    draw_kind,
    make_move,
    sort_steps,
)
from flowfront.heuristics.local_search.kernels.coupling import Coupling
from flowfront.heuristics.local_search.kernels.decoding import decode
from flowfront.heuristics.local_search.kernels.graph import Graph, Records, records
from flowfront.heuristics.local_search.kernels.keeping import Keeper, offer, save
from flowfront.heuristics.local_search.kernels.reordering import Movers
from flowfront.heuristics.local_search.kernels.scoring import Aim, Scoring
from flowfront.heuristics.local_search.kernels.shop_floor import PLACED, WORK, Floor, seek
from flowfront.heuristics.local_search.kernels.timing import (
    HIGH,
    LOW,
    TICK,
    Plan,
    begin_move,
    undo,
)
from flowfront.runtime.compiling import helper, inlined, kernel
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.archive import exhausted
from flowfront.runtime.kernels.state import Effort, below, uniform
from flowfront.shop.fields import Floats

_BETWEEN_SORTS = 30  # moves that are accepted
_BETWEEN_ADAPTING = 256
_MOVE_WORK = 10  # what making a move costs, in steps timed


def coupled_plan(size: int) -> Records:
    """A saved plan that also has its times. A step that `chooses` takes the best machine."""
    return records(
        size, "begin not_before patience setup_start start end", "order option load chooses"
    )


@kernel
def anneal_coupled(
    graph: Graph, coupling: Coupling, scoring: Scoring, plan: Plan, floor: Floor, keeper: Keeper,
    aim: Aim, movers: Movers, effort: Effort, kinds: Records, values: Floats, tuning: Floats,
    cooling: Cooling,
) -> None:  # fmt: skip
    """`values` gets those of the keeper's best plan."""
    cost = least = np.inf
    temperature, factor, accepted = cooling.hot, decay(cooling) ** tuning[4], 0
    focus, stride = below(effort, graph.size), graph.size // len(graph.jobs) + 2
    for move in range(-1, cooling.steps):
        begin_move(graph, plan)
        kind, work, is_drawn = draw_kind(kinds, effort), floor.counters[WORK], False
        # The draw comes first, so that timing can stop once the move is sure to be refused.
        most = cost - temperature * math.log(1 - uniform(effort))
        if move < 0:
            _restore(graph, plan, floor, keeper.best)
        elif exhausted(effort, keeper.archive):
            break
        elif accepted % int(tuning[5]) == 1 and not graph.one_order:
            sort_steps(graph, coupling, plan)
            accepted += 1
        else:
            effort.evaluations[0] += 1
            temperature *= factor
            if move % _BETWEEN_ADAPTING == _BETWEEN_ADAPTING - 1:
                adapt(kinds)
            # Moves sweep along the list, since going back and forth in it costs as much as timing.
            focus, is_drawn = (focus + below(effort, stride)) % graph.size, True
            kind.work += _MOVE_WORK
            step = plan.order[u(focus)]
            if not make_move(graph, coupling, scoring, plan, floor, movers, effort, kind, step):
                undo(plan)
                continue
        new = decode(graph, coupling, scoring, plan, floor, aim, most, tuning)
        is_whole = floor.counters[PLACED] == graph.size and new < np.inf
        slot = offer(graph, plan, keeper) if is_whole else -1
        if slot >= 0:
            _add_times(plan, keeper.plans[slot])
        if 0 <= move < len(cooling.rises) and new < np.inf:
            cooling.rises[move] = new - cost
        kind.work += (floor.counters[WORK] - work) * is_drawn
        if not is_whole or new > most:
            seek(coupling, floor, plan.order, plan.nodes, plan.counters[LOW])
            _copy(plan, floor.order, floor.nodes, plan.order, plan.nodes)
            continue
        _copy(plan, plan.order, plan.nodes, floor.order, floor.nodes)
        kind.gain += (max(cost - new, 0.0) / (temperature + 1e-4 * abs(new))) ** tuning[1] if is_drawn and new < cost - 1e-9 else 0.0
        cost, accepted = new, accepted + 1
        if cost < least:
            least = cost
            save(plan, keeper.best)
            _add_times(plan, keeper.best)
            for k in range(len(values)):
                values[k] = plan.values[k]


@helper
def _restore(graph: Graph, plan: Plan, floor: Floor, saved: Records) -> None:
    for i in range(graph.size):
        plan.order[i], plan.rank[saved[i].order], node = saved[i].order, i, plan.nodes[i]
        node.option, node.machine = saved[i].option, graph.options[saved[i].option].machine
        node.not_before, node.patience = saved[i].not_before, saved[i].patience
        floor.marks[i].chooses = plan.counters[TICK] * saved[i].chooses
    plan.counters[LOW], plan.counters[HIGH] = 0, graph.size


@helper
def _add_times(plan: Plan, saved: Records) -> None:
    for i in range(len(saved)):
        own, node = saved[i], plan.nodes[i]
        own.setup_start, own.start, own.end = node.setup_start, node.start, node.end
        own.patience, own.chooses = node.patience, False


@inlined
def _copy(plan: Plan, order: Records, nodes: Records, to_order: Records, to_nodes: Records) -> None:
    """The part of the list that the move has changed."""
    for i in range(plan.counters[LOW], plan.counters[HIGH]):
        step = to_order[u(i)] = order[u(i)]
        to_nodes[step], plan.rank[step] = nodes[step], i
