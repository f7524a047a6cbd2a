"""The primitives of a coupled shop that `Graph` leaves out, as records for the kernels.

Numbers above `Graph.size` are steps that began before the plan does, one for each entry.
"""

import math
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.records import Records, records
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.primitives import Event


class Coupling(NamedTuple):
    ties: Records
    """[step]: the distance from its job's step before, the `source`, and the `buffer` between
    them (0 for none). `passes` is the share that lets its `next` step begin."""
    links: Records  # ranges of the other steps that each waits for
    uses: Records  # ranges of what each step holds, and from which event to which
    resources: Records  # from 1. `first` is where its profile begins.
    machines: Records  # a batch's `capacity`, and whether its work `is_unbroken`
    travel: Floats  # [machine, machine]; empty if there is none
    has_buffers: bool
    can_pull: bool  # whether a step may be taken out of its turn to free a machine


def coupling_of(instance: Instance, graph: Graph) -> Coupling:
    primitives, n = instance.primitives, graph.size
    ties = records(
        n + 1 + len(primitives.entries),
        "lag most share passes size",
        "source next buffer travels is_tied sets_up_early",
        "links_from links_to uses_from uses_to",
    )
    ties["source"] = ties["next"] = n
    ties["most"], ties["share"], ties["passes"] = np.inf, 1, 1
    entered = (e.distance._replace(before=n + 1 + k) for k, e in enumerate(primitives.entries))
    for d in (*(d for d in primitives.distances if d.rule == "routes"), *entered):
        tie, source = ties[d.after], ties[d.before]
        tie["source"], tie["lag"], tie["most"], tie["share"] = d.before, d.least, d.most, d.share
        tie["travels"] = d.travels and bool(primitives.travel)
        source["next"], source["passes"], source["is_tied"] = d.after, d.share, d.most < math.inf
    others = [(d.after, d.least, d.before) for d in primitives.distances if d.rule != "routes"]
    resources, uses = records(len(primitives.all_resources) + 1, "", "", "size first"), []
    room = 0
    for number, own in enumerate(primitives.all_resources, 1):
        resources[number] = own.size, room
        room += 2 * (len(own.steps) + len(own.busy)) + 4
        if own.since is Event.QUEUE:
            ties["buffer"][own.steps] = number
        else:
            uses += [(step, number, own.since, own.until) for step in own.steps]
            ties["sets_up_early"][own.steps] |= own.until is Event.SET_UP
    resources[0]["first"] = room  # so that the room of all is known
    machines = records(len(graph.machines), "capacity", "is_unbroken")
    stages = np.repeat(np.arange(instance.num_stages), instance.machines).tolist()
    machines["is_unbroken"] = [stage in primitives.unbroken for stage in stages]
    if batching := primitives.batching:
        machines["capacity"] = [batching.capacities.get(s, 0) * (1 + 1e-9) for s in stages]
        ties["size"][:n] = batching.sizes
    travel = np.zeros((len(machines) * bool(primitives.travel),) * 2)
    for way, time in primitives.travel.items():
        travel[way] = time
    return Coupling(
        ties,
        _ranges(ties, "links", others, "lag", "step"),
        _ranges(ties, "uses", uses, "", "resource since until"),
        resources, machines, travel, bool(primitives.queued), not primitives.one_order,
    )  # fmt: skip


def _ranges(ties: Records, name: str, rows: list[tuple], floats: str, whole: str) -> Records:  # type: ignore[type-arg]
    """The rows, which each begin with their step, as records that the step has a range of."""
    rows, listed = sorted(rows), records(len(rows), floats, whole)
    if rows:
        listed[:] = [row[1:] for row in rows]
    edges = np.searchsorted([row[0] for row in rows], np.arange(len(ties) + 1))
    ties[name + "_from"], ties[name + "_to"] = edges[:-1], edges[1:]
    return listed
