"""The state of a coupled shop after the first steps of a plan's list, and going back and forth."""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.local_search.kernels.coupling import Coupling
from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.profiles import new_profiles, take
from flowfront.heuristics.local_search.kernels.records import Records, records
from flowfront.heuristics.local_search.kernels.timing import Plan
from flowfront.runtime.compiling import Index, Ints, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.primitives import Event

NODE = (
    "begin end setup work gained not_before patience setup_start set_up start passed length "
    "filled excess",
    "option machine load on_machine on_resource is_forbidden previous leader joins overtakes "
    "is_tied",
)
"""Besides those of a plain plan's nodes:

- `patience`: by how much it may hold up the batch before it, so as to join it.
- `passed`: when its job's next step may begin, but for lag and travel.
- `leader`, `length`, `filled`: its batch's first step, processing time and size so far.
  A step that `joins` has no `setup` and `work` of its own.
- `previous`: as `on_machine`, but it may be a step that began before the plan.
- `overtakes`: it was placed before a job that blocks its machine had somewhere to go.
- `is_tied`: the times up to here in the list depend on later steps.
- `excess`: by how much the list up to here breaks rules.
"""
SETUP_START, SET_UP, START, END = map(int, list(Event)[1:])
PLACED, WORK = range(2)


class Floor(NamedTuple):
    marks: Records
    """[step]. When its job `left` the machine for a `follower`. The rest holds for the one move
    whose tick is in `seen`: what later steps have shown its times to be at least, and more."""
    machines: Records  # the `last` step of each, and the `span` of its calendar that it is in
    changes: Records
    profiles: Records
    counters: Ints  # how many steps are placed, and how many were timed in all
    per_setup: Floats  # [0]: what a setup counts as in the choice of a machine, beside its delay
    order: Ints  # this and `nodes` are those of the plan before the move at hand
    nodes: Records


def new_floor(instance: Instance, graph: Graph, coupling: Coupling, plan: Plan) -> Floor:
    """With only what began before the plan does."""
    n, primitives = graph.size, instance.primitives
    marks = records(
        len(coupling.ties),
        "left setup_start start end work",
        "follower is_placed seen chooses tries is_joining is_pulling",
    )
    marks["left"], marks["follower"], marks["is_placed"][n:] = np.inf, n, True
    machines = records(len(graph.machines), "", "last", "span")
    machines["last"], machines["span"] = n, graph.machines["spans_from"]
    plan.nodes["on_resource"] = n
    changes, profiles = new_profiles(coupling.resources)
    held = [(k, *span) for k, own in enumerate(primitives.all_resources, 1) for span in own.busy]
    for step, (distance, machine, passed, end, left) in enumerate(primitives.entries, n + 1):
        node, buffer = plan.nodes[step], coupling.ties["buffer"][distance.after]
        node["machine"], node["passed"], node["end"] = machine, passed, end
        if buffer and left is None:
            node["previous"] = machines["last"][machine]
            node["joins"], machines["last"][machine] = node["previous"] != n, step
        elif buffer and left is not None and profiles["size"][buffer]:
            marks["left"][step] = left
            held.append((buffer, left, np.inf))
    for k in {k for k, *_ in held}:
        spans = np.array([span for own, *span in held if own == k])
        times = np.unique(np.r_[-np.inf, spans.ravel(), np.inf])
        own = changes[profiles["first"][k] :][: len(times)]
        own["time"], profiles["last"][k] = times, profiles["first"][k] + len(times) - 1
        own["level"] = ((spans[:, :1] <= times) & (times < spans[:, 1:])).sum(axis=0)
    counters = np.zeros(2, np.int64)
    kept = plan.order.copy(), plan.nodes.copy()
    return Floor(marks, machines, changes, profiles, counters, np.ones(1), *kept)


@inlined
def time_of(node: Records, event: int) -> float:
    if event <= SET_UP:
        return float(node.setup_start if event == SETUP_START else node.set_up)
    return float(node.start if event == START else node.end)


@inlined
def is_shared(coupling: Coupling, nodes: Records, member: Index, resource: Index) -> bool:
    """Whether an earlier member of its batch holds the resource already."""
    while nodes[member].joins:
        member = nodes[member].previous
        for i in range(coupling.ties[member].uses_from, coupling.ties[member].uses_to):
            if coupling.uses[u(i)].resource == resource:
                return True
    return False


@inlined
def queues_until(floor: Floor, nodes: Records, step: Index) -> float:
    """A job waits for a step that is not placed yet without end."""
    return float(nodes[step].begin if floor.marks[step].is_placed else np.inf)


@inlined
def enter(coupling: Coupling, floor: Floor, nodes: Records, step: Index, sign: int) -> None:
    """Place a timed step, or with a `sign` of -1 take back the one that was placed last."""
    node, tie, marks = nodes[step], coupling.ties[step], floor.marks
    marks[step].is_placed = False
    floor.machines[node.machine].last = step if sign > 0 else node.previous
    for i in range(tie.uses_from, tie.uses_to):
        use = coupling.uses[u(i)]
        if not is_shared(coupling, nodes, step, use.resource):
            since, until = time_of(node, use.since), time_of(node, use.until)
            take(floor.changes, floor.profiles[use.resource], since, until, sign)
    if coupling.has_buffers:
        left, member, is_more = marks[tie.source].left, node.previous, not node.joins
        while is_more:  # the jobs that it follows leave for their buffers
            onward = coupling.ties[member].next
            marks[member].left = node.setup_start if sign > 0 else np.inf
            marks[member].follower, buffer = step, floor.profiles[coupling.ties[onward].buffer]
            if buffer.size:
                take(
                    floor.changes,
                    buffer,
                    node.setup_start,
                    queues_until(floor, nodes, onward),
                    sign,
                )
            member, is_more = nodes[member].previous, nodes[member].joins != 0
        if floor.profiles[tie.buffer].size:  # and its own job leaves its buffer
            since = max(min(left, marks[tie.source].left), node.begin)
            take(floor.changes, floor.profiles[tie.buffer], since, np.inf, -sign)
    marks[step].is_placed = sign > 0


@inlined
def seek(coupling: Coupling, floor: Floor, order: Ints, nodes: Records, place: int) -> None:
    """Have just so many steps of the list placed."""
    at = floor.counters[PLACED]
    sign = 1 if place > at else -1
    for i in range(at - (sign < 0), place - (sign < 0), sign):
        enter(coupling, floor, nodes, order[u(i)], sign)
    floor.counters[PLACED] = place
