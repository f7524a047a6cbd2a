"""A short schedule for a shop with large families: as few campaigns as its busiest stage allows."""

from itertools import pairwise

import numpy as np

from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.kernels.campaigns import Campaigns, anneal_campaigns
from flowfront.runtime.budget import Budget
from flowfront.runtime.construct import dispatch_around
from flowfront.runtime.cutting import Cutter, room_until
from flowfront.runtime.running import load, stop_flag
from flowfront.runtime.store import share_effort
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Schedule
from flowfront.shop.stations import Station

_HEATS = (0.5, 0.2, 0.08, 0.03, 0.01)  # in mean setups. After each leg the loads are cut anew.
_MOVES, _MOST_WORK = 100, 2e7  # in a leg: times the items squared; moves times items, about 0.1 s
_BARRED = 10  # what work counts as on a machine that cannot do it, and a forbidden changeover


def in_campaigns(instance: Instance, budget: Budget, seed: int) -> Schedule | None:
    load(warm_up, budget)
    cutter = Cutter(instance)
    return dispatch_around(instance, cutter.stage, _searched(cutter, budget, seed), budget)


def _searched(cutter: Cutter, budget: Budget, seed: int) -> list[list[int]]:
    count, stations = len(cutter.families), cutter.stations
    orders = np.tile(np.concatenate(cutter.by_due_date()), (2, 1))
    best, end = cutter.cut(orders[0, :count], orders[0, count:])
    work, setups = map(np.array, zip(*(_by_family(cutter, own) for own in stations), strict=True))
    sizes = np.array([len(jobs) for jobs in cutter.members])
    usual = np.nanmean(np.r_[work, np.full((1, count), 1e-9)], axis=0)
    work = np.where(np.isnan(work), _BARRED * usual, work).clip(min=1e-9 * sizes)
    unit = float(np.abs(setups[np.isfinite(setups)]).mean()) or 1e-3 * end
    setups[~np.isfinite(setups)] = _BARRED * max(unit, usual.mean())
    speeds = (work.min(axis=0) / work).max(axis=1)
    [effort], items = share_effort(seed, 1, None, stop_flag()), orders.shape[1]
    moves = int(min(_MOVES * items**2, _MOST_WORK / items))
    for hot, cold in pairwise(_HEATS):
        if budget.expired:
            break
        room = np.array([room_until(station, end) for station in stations])
        cooling, orders[1] = Cooling(moves, hot * unit, cold * unit, np.zeros(0)), orders[0]
        anneal_campaigns(Campaigns(work, setups, room, speeds, orders), effort, cooling)
        own, own_end = cutter.cut(orders[1, :count], orders[1, count:])
        best, end = (own, own_end) if own_end < end else (best, end)
    return best


def _by_family(cutter: Cutter, station: Station) -> tuple[Floats, Floats]:
    """Learning counts by its mean, and a family's setups by two of its jobs."""
    factor = station.factors[: len(cutter.jobs) // len(cutter.stations) + 1].mean()
    firsts, lasts = (np.array([jobs[i] for jobs in cutter.members]) for i in (0, -1))
    times, column = station.changeovers
    setups = np.r_[[station.first[lasts]], times[np.ix_(column[firsts] + 1, column[lasts])]]
    setups *= factor if station.learns_setups else 1
    within = np.nan_to_num(np.diagonal(setups[1:]), posinf=0)
    work = np.full(len(firsts), np.nan)
    for i, jobs in enumerate(cutter.members):
        own = station.processing[jobs] * (factor if station.learns_processing else 1) + within[i]
        if not np.isnan(own).all():
            work[i] = np.nanmean(own) * len(jobs)
    return work, setups - within


def warm_up() -> None:
    _searched(Cutter(Instance([1], [[1], [1]], families=["a", "b"])), Budget(), 0)
