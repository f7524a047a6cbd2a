"""A plan: all steps in one list, each with a machine, timed from any place in the list on.

Steps take their turns on machines and resources in the order of the list, and each stands after
those that it waits for. So no plan can deadlock, and one pass times it.
"""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.open_hours import finished
from flowfront.heuristics.local_search.kernels.records import Records, records
from flowfront.runtime.compiling import Index, Ints, helper, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.calendar import paused
from flowfront.runtime.kernels.learning import factor_at
from flowfront.runtime.kernels.state import signed
from flowfront.shop.fields import Floats

_NODE = (
    "arrival begin end setup work gained not_before",
    "option machine load on_machine on_resource is_forbidden span",
)
TICK, LOGGED, LOW, HIGH = range(4)


class Plan(NamedTuple):
    order: Ints
    rank: Index  # [step]: its place in `order`
    nodes: Records
    """[step]. `on_machine` and `on_resource` are the steps just before it there. It is held back
    so as to end `not_before` some time, which only pays where earliness costs."""
    changed: Ints  # [step]: the tick at which it last got other times
    counters: Ints  # the tick of the move at hand, and what `undo` needs
    last: Ints  # by machine and then by resource, during a pass
    old_order: Ints
    old_steps: Ints
    old_nodes: Records
    completion: Floats
    values: Floats


def new_plan(graph: Graph, objectives: int, node: tuple[str, str] = _NODE, past: int = 0) -> Plan:
    """`node` names the fields, and `past` counts the steps that began before the plan."""
    n = graph.size
    order, rank, old_order = np.zeros((3, n + 1), np.uint32)
    return Plan(
        order, rank, records(n + 1 + past, *node), np.zeros(n + 1, np.int64), np.zeros(4, np.int64),
        np.zeros(len(graph.machines) + graph.resources + 1, np.uint32), old_order,
        np.zeros(3 * n + 3, np.uint32), records(3 * n + 3, *node), np.zeros(len(graph.jobs)),
        np.zeros(objectives + 1),
    )  # fmt: skip


@inlined
def setup_between(graph: Graph, before: Index, step: Index, option: Index) -> float:
    """Before learning. Infinite if it is forbidden."""
    if not graph.has_setups:
        return 0.0
    if before == graph.size:
        return float(graph.options[option].first)
    machine = graph.machines[graph.options[option].machine]
    first, second = graph.steps[before], graph.steps[step]
    row, column = (first.family, second.family) if machine.by_family else (first.job, second.job)
    setup = graph.tables[u(machine.table + (row + u(1)) * machine.width + column)]
    return float(second.setup if second.setup >= 0 and setup < np.inf else setup)


@inlined
def factors_after(
    graph: Graph, machine: Records, load: Index, gained: float
) -> tuple[float, float]:
    """What learning multiplies the next setup and the next processing by."""
    position, first, count = 1 + machine.experience + gained, machine.factors, machine.curve_length
    if graph.by_position:
        factor = float(graph.factors[u(first + load)])
    else:
        factor = factor_at(position, machine.index, machine.floor, graph.factors, first, count)
    return factor if graph.learns_setups else 1.0, factor if graph.learns_processing else 1.0


@inlined
def arrival_of(graph: Graph, nodes: Records, step: Index) -> float:
    own = graph.steps[step]
    arrival = max(own.earliest, nodes[own.before].end + own.lag_before)
    for i in range(own.before_from, own.before_to):
        arrival = max(arrival, nodes[graph.links[u(i)].step].end + graph.links[u(i)].lag)
    return float(arrival)


@inlined
def place(
    graph: Graph, nodes: Records, step: Index, node: Records, before: Index, holder: Index
) -> None:
    """Time `node` after step `before` on its machine, and after `holder` on its resource."""
    option, previous = graph.options[node.option], nodes[before]
    machine = graph.machines[option.machine]
    free, setup, work = max(previous.end, machine.ready), 0.0, option.time
    node.on_machine, node.load = before, previous.load + u(1)
    if not graph.is_plain:
        setup = setup_between(graph, before, step, node.option)
        node.is_forbidden = setup == np.inf
        on_setup, on_work = factors_after(graph, machine, previous.load, previous.gained)
        setup, work = (graph.typical if node.is_forbidden else setup) * on_setup, work * on_work
        node.gained = previous.gained + option.gain
    passage = work if graph.anticipatory else setup + work
    node.on_resource = holder if passage > 0 else graph.size  # a span of no length holds nothing
    node.arrival, node.setup, node.work = arrival_of(graph, nodes, step), setup, work
    arrival = max(node.arrival, nodes[node.on_resource].end, node.not_before - passage)
    node.span = max(previous.span, u(machine.spans_from))
    if not machine.pauses:
        node.begin = max(free + setup if graph.anticipatory else free, arrival)
        node.end = node.begin + passage
    else:
        node.begin = max(
            _after(graph, machine, node, free, setup) if graph.anticipatory else free, arrival
        )
        node.end = _after(graph, machine, node, node.begin, passage)


@inlined
def holds_resource(graph: Graph, node: Records) -> bool:
    return bool(node.work > 0 or (node.setup > 0 and not graph.anticipatory))


@inlined
def _after(graph: Graph, machine: Records, node: Records, time: float, work: float) -> float:
    if work == 0:
        return time
    done, node.span = finished(graph.spans, node.span, time, work)
    if done < graph.horizon:
        return done
    week, rest, end = signed(machine.week), signed(machine.rest), signed(machine.hours_end)
    return paused(graph.hours, week, rest, end, machine.period, time, work)


@inlined
def _rewind(graph: Graph, plan: Plan, low: int) -> None:
    """Find the last step before place `low` on each machine and resource."""
    last, machines = plan.last, u(len(graph.machines))
    for i in range(len(last)):
        last[i] = graph.size
    for i in range(low):
        step = plan.order[i]
        last[plan.nodes[step].machine] = step
    for i in range(low if graph.resources else 0):
        step = plan.order[i]
        if graph.steps[step].resource and holds_resource(graph, plan.nodes[step]):
            last[machines + graph.steps[step].resource] = step


@helper
def retime(graph: Graph, plan: Plan, low: int) -> None:
    """Time every step from place `low` on."""
    _rewind(graph, plan, low)
    last, nodes, machines = plan.last, plan.nodes, u(len(graph.machines))
    for i in range(low, graph.size):
        step = plan.order[u(i)]
        node, resource = nodes[step], graph.steps[step].resource
        place(graph, nodes, step, node, last[node.machine], last[machines + resource])
        last[node.machine] = step
        if resource and holds_resource(graph, node):
            last[machines + resource] = step


@helper
def retime_changes(graph: Graph, plan: Plan, low: int) -> None:
    """The same for only those steps that this tick's move reaches, and so that `undo` works."""
    _rewind(graph, plan, low)
    last, nodes, machines = plan.last, plan.nodes, u(len(graph.machines))
    changed, tick = plan.changed, plan.counters[TICK]
    for i in range(low, graph.size):
        step = plan.order[u(i)]
        node, own = nodes[step], graph.steps[step]
        before, holder = last[node.machine], last[machines + own.resource]
        latest = max(changed[step], changed[before], changed[own.before], changed[holder])
        for link in range(own.before_from, own.before_to):
            latest = max(latest, changed[graph.links[u(link)].step])
        if latest == tick or before != node.on_machine or holder != node.on_resource:
            end, load, gained = node.end, node.load, node.gained
            log(plan, step)
            place(graph, nodes, step, node, before, holder)
            if node.end != end or node.load != load or node.gained != gained:
                changed[step] = tick
        last[node.machine] = step
        if own.resource and holds_resource(graph, node):
            last[machines + own.resource] = step


@inlined
def log(plan: Plan, step: Index) -> None:
    count = u(plan.counters[LOGGED])
    plan.old_steps[count], plan.old_nodes[count] = step, plan.nodes[step]
    plan.counters[LOGGED] += 1


@inlined
def edit(plan: Plan, step: Index) -> Records:
    """The step's node, about to be changed by this tick's move."""
    log(plan, step)
    plan.changed[step] = plan.counters[TICK]
    plan.counters[LOW] = min(plan.counters[LOW], plan.rank[step])
    return plan.nodes[step]


@inlined
def assign(graph: Graph, plan: Plan, step: Index, option: Index) -> None:
    node = edit(plan, step)
    node.option, node.machine = option, graph.options[option].machine


@inlined
def begin_move(graph: Graph, plan: Plan) -> None:
    plan.counters[TICK] += 1
    plan.counters[LOGGED], plan.counters[LOW], plan.counters[HIGH] = 0, graph.size, 0


@helper
def undo(plan: Plan) -> None:
    for i in range(plan.counters[LOGGED] - 1, -1, -1):
        plan.nodes[plan.old_steps[u(i)]] = plan.old_nodes[u(i)]
    for i in range(plan.counters[LOW], plan.counters[HIGH]):
        step = plan.order[u(i)] = plan.old_order[u(i)]
        plan.rank[step] = i
