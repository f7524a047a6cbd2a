"""The one order of stages that all jobs share, or else each job's own route as steps of a table."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from flowfront.formats.layout.columns import Column, Step


@dataclass
class Visit:
    """One step of one job."""

    stage: str
    time: Column
    rows: dict[str, int]  # the sheet's row for each machine that can do it; "" is any machine
    wait: int | None = None  # the row of a wait after it that is listed like an operation


def common_order(
    routes: Iterable[Sequence[str]], preferred: Iterable[str] = ()
) -> list[str] | None:
    """From each job's stages in turn. Where they leave the order open, `preferred` decides."""
    distinct = dict.fromkeys(map(tuple, routes))
    visited = (stage for route in distinct for stage in route)
    rank = {s: i for i, s in enumerate(dict.fromkeys([*preferred, *visited]))}
    sorter = TopologicalSorter[str](dict.fromkeys(rank, ()))
    for before, after in {pair for route in distinct for pair in pairwise(route)}:
        sorter.add(after, before)
    try:
        sorter.prepare()
    except CycleError:
        return None
    order, ready = [], list[str]()
    while ready := sorted([*ready, *sorter.get_ready()], key=rank.__getitem__):
        order.append(ready.pop(0))
        sorter.done(order[-1])
    return order


def routed_steps(
    routes: Sequence[Sequence[Visit]], known: Mapping[str, Sequence[str]],
    setup: Column | None = None, lag: Column | None = None, family: Column | None = None,
) -> list[Step]:  # fmt: skip
    """One for each stage that is visited. `known` has stages and machines that are to come first.

    A `Step` has a cell for each job, so further visits to its stage become further steps.
    """
    machines = {stage: dict.fromkeys(own) for stage, own in known.items()}
    groups: dict[tuple[Any, ...], dict[int, tuple[int, Visit]]] = defaultdict(dict)
    for job, route in enumerate(routes):
        seen = Counter[str]()
        for place, visit in enumerate(route):
            seen[visit.stage] += 1
            machines.setdefault(visit.stage, {}).update(dict.fromkeys(filter(None, visit.rows)))
            alike = (visit.time, "" in visit.rows, visit.wait is None)
            groups[visit.stage, seen[visit.stage], *alike][job] = place, visit
    steps: dict[str, Step] = {}
    for (stage, _, time, is_free, has_no_wait), own in groups.items():
        visits = [
            own[job][1] if job in own else Visit(stage, time, {}) for job in range(len(routes))
        ]
        names = [] if is_free else list(machines[stage])
        rows = [[visit.rows.get(name) for visit in visits] for name in names or [""]]
        step = Step(stage, [*map(time.at, rows)], names, [*map(setup.at, rows)] if setup else [])
        step.places = [own[job][0] if job in own else None for job in range(len(routes))]
        step.lag = _once(lag, visits) if has_no_wait else time.at([v.wait for v in visits])
        step.family = _once(family, visits)
        if steps.setdefault(stage, step) is not step:
            steps[stage].again.append(step)
    return [steps[stage] for stage in machines if stage in steps]


def _once(column: Column | None, visits: list[Visit]) -> Column | None:
    """The cell that counts for each operation, which may have a row for each of its machines."""
    if column is None:
        return None
    chosen: list[int | None] = []
    for visit in visits:
        by_text = {column.sheet.text(row, column.index): row for row in visit.rows.values()}
        rows = [row for text, row in by_text.items() if text]
        if len(rows) > 1:
            cause = "this differs between the machines of one operation"
            raise column.sheet.error(rows[1], column.index, cause)
        chosen.append(rows[0] if rows else None)
    return column.at(chosen)
