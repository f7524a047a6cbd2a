"""A shop and a goal in whole numbers, and what that rounding can cost.

Lengths and earliest times are rounded down, and due dates up. So a schedule never scores worse in
the model than it does in truth, and the model's bounds hold.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowfront.cpsat.pools import pools_of
from flowfront.runtime.goal import Goal
from flowfront.shop.calendar import Calendar, Span
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import OBJECTIVES, Costs

# The product of these two must leave room in 64 bits.
_MOST_TICKS = 2**33  # until the horizon
_MOST_RATES = 1e7  # the sum of an objective's rates, as whole numbers
# Where waiting pays, CP-SAT may move a start one tick at a time, so there must be fewer.
_MOST_TICKS_WITH_WAITS = 2**20
_NOISE = 1e-12  # of a value, by which it may miss a whole number and still be one
_COARSEST = 1e-3  # of a typical step: an answer that rounding can blur by more is not a proof
# In half a minute CP-SAT proves the makespan of many a job shop of 15 × 15. Sums, setups and
# calendars are bounded far more weakly.
_REACH, _REACH_OTHERWISE = 250, 60
_TERMS_PER_GAP = 10  # for one step and one closed span


class Scaled(NamedTuple):
    """An objective, whose value in the model is `per_unit` times the true one."""

    costs: Costs
    per_unit: float
    per_rate: float  # what its rates for each unit of time are multiplied by
    absolute: float  # what the rounding of times can take from a value
    relative: float  # the share that the rounding of rates can take

    def resolution(self, value: float) -> float:
        return self.absolute + self.relative * abs(value)


class Problem:
    """Time is counted in ticks, of which `scale` make one unit of the shop's time."""

    def __init__(self, instance: Instance, goal: Goal) -> None:
        self.instance, self.names = instance, [*goal.objectives, *dict(goal.limits)]
        self.costs = [OBJECTIVES[name](instance) for name in self.names]
        self.pools = pools_of(instance, self.costs)
        self.is_regular = all(costs.is_regular for costs in self.costs)
        alphas = goal.alphas or (0.5,)
        weighed = zip(self.costs, (max(alphas), 1 - min(alphas)), strict=False)
        self._has_sum = any(weight and costs.is_sum for costs, weight in weighed)
        self._most_ticks = _MOST_TICKS if self.is_regular else _MOST_TICKS_WITH_WAITS
        # Where waiting pays, a cap or a closed span can put the best start between any two ticks.
        self._has_whole_optimum = self.is_regular or (
            bool(goal.alphas) and not goal.caps and not instance.has_calendars
        )

    @property
    def is_easy(self) -> bool:
        """Whether it is a greatest value with no setups or calendars, which CP-SAT bounds well."""
        is_plain = not any(own.needs_sequence or own.station.calendar.pauses for own in self.pools)
        return is_plain and not self._has_sum

    @property
    def reach(self) -> int:
        """Up to about how many steps a proof is likely."""
        return _REACH if self.is_easy else _REACH_OTHERWISE

    @property
    def is_within_reach(self) -> bool:
        return len(self.instance.steps) <= self.reach

    def fits(self, terms: float) -> bool:
        """Whether the model has no more than about so many terms."""
        used = sum(pool.terms for pool in self.pools)
        used += self.instance.primitives.one_order * self.instance.num_jobs**2 * len(self.pools)
        return used <= terms and used + _TERMS_PER_GAP * self._gaps_by_steps() <= terms

    def _gaps_by_steps(self) -> float:
        return sum(
            pool.station.calendar.count_gaps(0, self.horizon) * len(pool.steps)
            for pool in self.pools
        )

    @cached_property
    def horizon(self) -> float:
        """A time by which every schedule ends in which no step waits without need."""
        primitives, longest = self.instance.primitives, np.zeros(len(self.instance.steps))
        calendars = {pool.station.calendar for pool in self.pools}
        first = max(
            primitives.earliest.max(),
            *(pool.station.ready for pool in self.pools),
            *(costs.target[costs.per_early > 0].max(initial=0) for costs in self.costs),
        )
        waits = sum(max((d.least for d in own), default=0) for own in primitives.into)
        for pool in self.pools:
            lengths = pool.longest()
            if len(calendars) > 1:  # each step may meet its machine at the worst moment
                lengths = _slowest(pool.station.calendar, lengths)
            longest[pool.steps] = np.maximum(longest[pool.steps], lengths)
        if len(calendars) == 1:
            return calendars.pop().after(first, float(longest.sum() + waits)) or 1.0
        reopened = max((end for own in calendars for _, end in own.closed), default=0)
        return float(max(first, reopened) + longest.sum() + waits) or 1.0

    @cached_property
    def gaps(self) -> dict[Calendar, list[Span]]:
        calendars = {pool.station.calendar for pool in self.pools}
        return {calendar: calendar.gaps(0, self.horizon) for calendar in calendars}

    @cached_property
    def _exact_scale(self) -> int | None:
        primitives = self.instance.primitives
        times = [
            primitives.earliest,
            [distance.least for distance in primitives.distances],
            [end.time for end in primitives.latest_ends],
            [pool.station.ready for pool in self.pools],
            *(costs.target for costs in self.costs),
            *self.gaps.values(),
            *(lengths for pool in self.pools for lengths in pool.lengths()),
        ]
        return _denominator(times, self._most_ticks / self.horizon)

    @cached_property
    def scale(self) -> float:
        exact = self._exact_scale or 1
        finer = 10 ** math.floor(math.log10(self._most_ticks / self.horizon / exact))
        return exact if self._exact_scale and self._has_whole_optimum else float(exact * finer)

    def down(self, times: Any) -> Any:
        """In ticks, as a Python number or list."""
        return _down(np.multiply(times, self.scale))

    def up(self, time: float) -> int:
        return int(-self.down(-time))

    @cached_property
    def objectives(self) -> list[Scaled]:
        """The goal's two, and then those that only have a limit."""
        # On the way to a job's end, each step can lose a tick of its setup, its processing and
        # its lag, and each closed span a tick at either edge.
        ticks = 3 * len(self.instance.steps) + 2 * sum(map(len, self.gaps.values())) + 2
        if self._exact_scale:
            ticks = not self._has_whole_optimum
        return [self._scaled(costs, ticks / self.scale) for costs in self.costs]

    def _scaled(self, costs: Costs, lost_time: float) -> Scaled:
        of_jobs = np.maximum(costs.per_late, costs.per_early)
        of_machines = np.maximum(costs.per_setup, costs.per_processing).max()
        rates = np.concatenate(costs[2:])
        most = _MOST_RATES / (rates.sum() or 1)
        exact = _denominator([rates], most)
        per_rate = exact or most
        per_unit = per_rate * (self.scale if of_jobs.any() or of_machines else 1)
        weight = (of_jobs.max() if costs.is_greatest else of_jobs.sum()) + of_machines
        relative = 0.0 if exact else 1 / (per_rate * rates[rates > 0].min())
        return Scaled(costs, per_unit, per_rate, float(lost_time * weight), float(relative))

    def whole_weights(self, weights: Sequence[float]) -> tuple[list[int], float]:
        """Factors for the model's two objectives, and the least that a unit of the sum is worth."""
        worth, most = [], 1.0
        for weight, (costs, per_unit, *_) in zip(weights, self.objectives, strict=False):
            of_jobs = costs.of_jobs(0.0) + costs.of_jobs(self.horizon)
            of_machines = self.horizon * (costs.per_setup + costs.per_processing)
            most += weight * (of_jobs.sum() + of_machines.sum())
            worth.append(weight / per_unit)
        room = max(int(min(2**53 * max(worth) / most, 2**40)), 1)
        ratio = Fraction(min(worth) / max(worth)).limit_denominator(room)
        factors = [ratio.denominator if own == max(worth) else ratio.numerator for own in worth]
        return factors, min(own / f for own, f in zip(worth, factors, strict=True) if f)

    @cached_property
    def is_fine(self) -> bool:
        """Whether the rounding is small enough for a proof to mean something."""
        times = np.concatenate([pool.processing for pool in self.pools])
        typical = np.median(times[times > 0]) if times.any() else self.horizon
        for costs, _, _, absolute, relative in self.objectives:
            rates = np.concatenate(costs[2:])
            least = rates[rates > 0].min(initial=math.inf)
            if absolute > _COARSEST * typical * least or relative > _COARSEST / 10:
                return False
        return True


def _down(values: Any) -> Any:
    return np.floor(values + _NOISE * np.abs(values)).astype(np.int64).tolist()


def whole_rates(rates: Floats, objective: Scaled) -> list[int]:
    return list(_down(rates * objective.per_rate))


def _denominator(arrays: Iterable[Any], most: float) -> int | None:
    """The least number, up to `most`, that makes all the values whole."""
    values, scale = np.unique(np.concatenate([np.ravel(array) for array in arrays])), 1
    while scale <= most:
        scaled = values * scale
        broken = scaled[np.abs(scaled - scaled.round()) > _NOISE * np.abs(scaled)]
        if not len(broken):
            return scale
        fraction = Fraction(broken.item(0)).limit_denominator(10_000)
        if abs(fraction - broken.item(0)) > _NOISE * abs(broken.item(0)):
            break
        scale *= max(fraction.denominator, 2)
    return None


def _slowest(calendar: Calendar, lengths: Floats) -> Floats:
    """The most that each can take by the clock, which is when it comes just as a shift ends."""
    if not calendar.week.period:
        return lengths
    weekly = Calendar.of(calendar.week)
    closes = calendar.week.closes
    return np.array([max(weekly.after(t, w) - t for t in closes) for w in lengths.tolist()])
