"""The least and the greatest time between two steps, and from work that is under way."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from flowfront.cpsat.placed import Placed
from flowfront.cpsat.variables import Term
from flowfront.shop.primitives import Distance, Entry
from flowfront.shop.wording import dated

_Source = tuple[int, list[Any]]
"""A machine that a job may come from, and what is true if it does."""


def add_distances(model: Placed) -> None:
    shop, down = model.problem.instance, model.problem.down
    for begin, earliest in zip(model.begins, down(shop.primitives.earliest), strict=True):
        model.cp.add(begin >= earliest)
    for distance in shop.primitives.distances:
        _add_distance(model, distance)
    for entry in shop.primitives.entries:
        _add_entry(model, entry)
    for step, time, rule in shop.primitives.latest_ends:
        words = f"{rule}: job {model.job_of(step)} is complete by {dated(shop, time)}"
        model.cp.add(model.ends[step] <= down(time)).only_enforce_if(model.condition(words))


def _add_distance(model: Placed, distance: Distance) -> None:
    before, after, _, rule, most, share, _ = distance
    (job, other), end = map(model.job_of, (after, before)), model.ends[before]
    condition = model.condition(f"{rule}: job {job} waits for {other}") if job != other else []
    sources = [(option.pool.number, [option.is_here]) for option in model.options[before]]
    passed = _passed(model, before, share) if share < 1 else end
    _add_least(model, distance, sources, (passed, end), condition)
    model.take_turns(before, after, condition)
    if most < model.problem.horizon:
        words = f"max_waits: job {job} waits at most {most:g} after {model.stage_of(before)}"
        latest = end + model.problem.up(most)
        model.cp.add(model.begins[after] <= latest).only_enforce_if(model.condition(words))


def _add_entry(model: Placed, entry: Entry) -> None:
    problem, step = model.problem, entry.distance.after
    passed, end = problem.down([entry.passed, entry.end])
    _add_least(model, entry.distance, [(entry.machine, [])], (passed, end), [])
    if (latest := entry.end + entry.distance.most) < problem.horizon:
        words = f"max_waits: job {model.job_of(step)} begins by {dated(problem.instance, latest)}"
        condition = model.condition(words)
        model.cp.add(model.begins[step] <= problem.down(latest)).only_enforce_if(condition)


def _add_least(
    model: Placed, distance: Distance, sources: list[_Source], times: tuple[Term, Term],
    condition: list[Any],
) -> None:  # fmt: skip
    """The `times` are when the first lot and the last are done at the step before."""
    arrivals = [model.begins[distance.after]]
    if distance.share < 1:
        arrivals.append(_last_lot(model, distance.after, distance.share))
    for least, given in _ways(model, distance, sources):
        for arrival, time in zip(arrivals, times, strict=False):
            model.cp.add(arrival >= time + least).only_enforce_if([*given, *condition])


def _ways(
    model: Placed, distance: Distance, sources: list[_Source]
) -> Iterator[tuple[int, list[Any]]]:
    """Its least length, and each that travel makes longer, with what is true if it does."""
    primitives, down = model.problem.instance.primitives, model.problem.down
    if not (primitives.travel and distance.travels):
        yield down(distance.least), []
        return
    ways = [
        (primitives.least_between(distance, source, option.pool.number), [*given, option.is_here])
        for (source, given), option in product(sources, model.options[distance.after])
    ]
    if (shortest := min((least for least, _ in ways), default=0.0)) > distance.least:
        yield down(distance.least), []
    words = f"travel: job {model.job_of(distance.after)} to {model.stage_of(distance.after)}"
    yield down(shortest), model.condition(words) if shortest > distance.least else []
    for least, given in (way for way in ways if way[0] > shortest):
        yield down(least), [*given, *model.condition(words)]


def _passed(model: Placed, step: int, share: float) -> Term:
    """A time by which that share of the step is processed."""
    passed = model.time()
    for given, option in model.hosts[step]:
        worked = model.worked(option.pool.station.calendar, passed)
        model.cp.add(worked >= option.start + option.part(share)).only_enforce_if(given)
        if option.step in model.turns:  # in closed time, open time does not tell what came first
            is_instant = ~model.is_positive(option.lengths[1])
            model.cp.add(passed >= model.ends[step]).only_enforce_if([given, is_instant])
    return passed


def _last_lot(model: Placed, step: int, share: float) -> Term:
    """A time at which the step has at least that share left."""
    time = model.time()
    model.cp.add(time <= model.ends[step])
    for given, option in model.hosts[step]:
        worked = model.worked(option.pool.station.calendar, time)
        model.cp.add(worked + option.part(share) <= option.end).only_enforce_if(given)
    return time
