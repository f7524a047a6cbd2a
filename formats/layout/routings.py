"""Finding the one order of stages that all jobs share, or showing that there is none."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise

from flowfront.formats.books.grid import Names
from flowfront.formats.layout.columns import TEXT, Column, Step
from flowfront.formats.layout.context import Context
from flowfront.formats.layout.pool import Pool
from flowfront.shop.errors import InputError

JOB_SHOP = (
    "this is a job shop, and flowfront plans flow shops, whose jobs share one order of stages"
)
_WAY_OUT = "flowfront cannot plan by such routes; --ignore leaves out jobs or work centres"
FLEXIBLE_JOB_SHOP = JOB_SHOP.replace("a job", "a flexible job")


def common_order(routes: Mapping[str, Sequence[str]], preferred: Iterable[str] = ()) -> list[str]:
    """From each job's stages in turn. Where they leave the order open, `preferred` decides."""
    distinct: dict[tuple[str, ...], str] = {}
    for job, stages in routes.items():
        distinct.setdefault(tuple(stages), job)
    witness: dict[tuple[str, str], str] = {}
    for route, job in distinct.items():
        for pair in combinations(route, 2):
            if pair[0] == pair[1]:
                raise InputError(f"{JOB_SHOP}: the job {job!r} comes to {pair[0]!r} twice")
            witness.setdefault(pair, job)
            if pair[::-1] in witness:
                raise _disagreement(witness, [*pair[::-1], pair[1]])
    visited = dict.fromkeys(stage for route in routes.values() for stage in route)
    rank = {s: i for i, s in enumerate(dict.fromkeys([*preferred, *visited]))}
    sorter = TopologicalSorter[str](dict.fromkeys(rank, ()))
    for before, after in witness:
        sorter.add(after, before)
    try:
        sorter.prepare()
    except CycleError as error:
        raise _disagreement(witness, error.args[1]) from None
    order, ready = [], list[str]()
    while ready := sorted([*ready, *sorter.get_ready()], key=rank.__getitem__):
        order.append(ready.pop(0))
        sorter.done(order[-1])
    return order


def _disagreement(witness: Mapping[tuple[str, str], str], cycle: Sequence[str]) -> InputError:
    parts = [f"{witness[a, b]!r} goes to {a!r} before {b!r}" for a, b in pairwise(cycle)]
    return InputError(f"{JOB_SHOP}: the job {', but '.join(parts)}. {_WAY_OUT}")


def routing_columns(columns: Sequence[Column]) -> list[Column]:
    """Those like "Machine 1" beside "Time 1", which say where a job goes first and second."""
    places = [c for c in columns if c.within("route", "machine") and not c.within("time")]
    routes = [[*filter(None, own)] for own in zip(*(c.texts for c in places), strict=True)]
    is_routing = (
        1 < len(places) <= len(columns) - len(places)
        and any(column.within("time", "route") for column in columns)
        and len({label for route in routes for label in route}) == len(places)
        and all(len(set(route)) == len(route) for route in routes)
    )
    return places if is_routing else []


def in_stated_order(context: Context, pool: Pool, steps: list[Step]) -> list[Step]:
    """Other columns may spell out each job's way, as "Cut > Weld" or with a machine in each."""
    jobs, names = pool.table.jobs, [step.name for step in steps]
    spare = [column for column in pool.unflagged() if not column.is_own]
    ways = {column: way for column in spare if (way := _spelled(column, Names(names)))}
    spelled = next(iter(ways.values()), None)
    places = routing_columns([*spare, *(replace(s.times[0], group="time") for s in steps)])
    listed = [[*filter(None, own)] for own in zip(*(c.texts for c in places), strict=True)]
    if not (routes := spelled or listed):
        return steps
    pool.reasons |= dict.fromkeys(ways or places, "the jobs' routes")
    try:
        order = common_order(dict(zip(jobs, routes, strict=True)), names if spelled else ())
    except InputError as error:
        raise InputError(f"{context.where}: {error}") from None
    return sorted(steps, key=lambda step: order.index(step.name)) if spelled else steps


def _spelled(column: Column, stages: Names) -> list[list[str]] | None:
    for marks in (r"\s*(?:-+>|[,;>→/|])\s*", r"\s*[-–\s]\s*") if column.kind == TEXT else ():
        routes = [[stages.find(p) for p in re.split(marks, text) if p] for text in column.texts]
        if all(None not in route for route in routes) and max(map(len, routes)) > 1:
            return [[stages.names[s] for s in route if s is not None] for route in routes]
    return None
