"""Routes that a table with a row for each job spells out in further columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from flowfront.formats.books.grid import Names
from flowfront.formats.layout.columns import TEXT, Column, Step
from flowfront.formats.layout.pool import Pool
from flowfront.formats.layout.routings import Visit, common_order, routed_steps

_WAY_OUT = "give a row for each operation instead"


def routing_columns(columns: Sequence[Column]) -> list[Column]:
    """Those like "Machine 1" beside "Time 1", which say where a job goes first and second."""
    places = [c for c in columns if c.within("route", "machine") and not c.within("time")]
    routes = _listed(places)
    is_routing = (
        1 < len(places) <= len(columns) - len(places)
        and any(column.within("time", "route") for column in columns)
        and len({label for route in routes for label in route}) == len(places)
        and all(len(set(route)) == len(route) for route in routes)
    )
    return places if is_routing else []


def in_stated_order(pool: Pool, steps: list[Step], has_setups_or_lags: bool) -> list[Step]:
    """Other columns may spell out each job's way, as "Cut > Weld" or with a machine in each."""
    names = [step.name for step in steps]
    spare = [column for column in pool.unflagged() if not column.is_own]
    ways = {column: way for column in spare if (way := _spelled(column, Names(names)))}
    places = routing_columns([*spare, *(replace(s.times[0], group="time") for s in steps)])
    pool.reasons |= dict.fromkeys(ways or places, "the jobs' routes")
    if steps[0].places:  # the rows of its operations have said it already
        return steps
    for column, routes in ways.items():
        if order := common_order(routes, names):
            return sorted(steps, key=lambda step: order.index(step.name))
        pool.spent.append(column)
        for step in steps:
            step.places = [_place(column, job, own, step) for job, own in enumerate(routes)]
        return steps
    if not places or common_order(_listed(places)):
        return steps
    if has_setups_or_lags or [len(step.times) for step in steps] != [1] * len(places):
        cause = "the jobs' routes differ, and then each of these needs one time and no more"
        raise places[0].error(f"{cause}; {_WAY_OUT}")
    pool.spent += [*places, *(step.times[0] for step in steps)]
    visits = [_visits(job, places, steps) for job in range(len(places[0].rows))]
    return routed_steps(visits, dict.fromkeys(sorted(places[0].texts, key=_naturally), ()))


def _naturally(name: str) -> tuple[int, str]:
    return len(name), name


def _listed(places: list[Column]) -> list[list[str]]:
    return [[*filter(None, own)] for own in zip(*(c.texts for c in places), strict=True)]


def _visits(job: int, places: list[Column], steps: list[Step]) -> list[Visit]:
    visits = []
    for place, time in zip(places, (step.times[0] for step in steps), strict=True):
        if place.texts[job] and (row := time.rows[job]) is not None:
            visits.append(Visit(place.texts[job], time, {"": row}))
        elif time.numbers[job] > 0:
            raise place.error("the name is missing", job)
    return visits


def _place(column: Column, job: int, route: list[str], step: Step) -> int | None:
    if route.count(step.name) > 1:
        raise column.error(f"{step.name!r} comes twice, but has one time; {_WAY_OUT}", job)
    if step.name not in route and any(times.numbers[job] >= 0 for times in step.times):
        raise column.error(f"this lacks {step.name!r}, where the job has a time", job)
    return route.index(step.name) if step.name in route else None


def _spelled(column: Column, stages: Names) -> list[list[str]] | None:
    for marks in (r"\s*(?:-+>|[,;>→/|])\s*", r"\s*[-–\s]\s*") if column.kind == TEXT else ():
        routes = [[stages.find(p) for p in re.split(marks, text) if p] for text in column.texts]
        if all(None not in route for route in routes) and max(map(len, routes)) > 1:
            return [[stages.names[s] for s in route if s is not None] for route in routes]
    return None
