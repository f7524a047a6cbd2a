"""A shop and a goal in whole numbers, and what that rounding can cost.

Lengths and earliest times are rounded down, and due dates up. So a schedule never scores worse in
the model than it does in truth, and the model's bounds hold. In a coupled shop shorter work is
not always better, so there a length may also be rounded up.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from flowfront.cpsat.pools import Pool, pools_of
from flowfront.runtime.goal import Goal
from flowfront.shop.calendar import SLIVER, Calendar, Span
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import OBJECTIVES, Costs

# The product of these two must leave room in 64 bits.
_MOST_TICKS = 2**33  # until the horizon
_MOST_RATES = 1e7  # the sum of an objective's rates, as whole numbers
# Where waiting pays, CP-SAT may move a start one tick at a time, so there must be fewer.
_MOST_TICKS_WITH_WAITS = 2**20
_MOST_TICKS_AFTER_ROUGH = 2**28  # a rough pass has then put the starts near their best
_ROUGH_TICKS = 1000  # at most, of a typical step in a rough model
_NOISE = 1e-12  # of a value, by which it may miss a whole number and still be one
_COARSEST = 1e-3  # of a typical step: an answer that rounding can blur by more is not a proof
# In half a minute CP-SAT proves the makespan of many a job shop of 15 × 15. Sums, setups and
# calendars are bounded far more weakly.
_REACH, _REACH_OTHERWISE = 250, 60
# With blocking or no waits, 10 × 10 is near the limit, and 15 jobs on a machine are too many.
_REACH_COUPLED, _REACH_COUPLED_OTHERWISE, _MOST_IN_A_POOL = 100, 40, 12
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


class Slack(NamedTuple):
    """How much longer than its rounded length a setup or a processing may be in a pool."""

    ticks: int
    has_tiny: list[bool]  # [setup or processing]: whether one that takes time is rounded to 0


class Problem:
    """Time is counted in ticks, of which `scale` make one unit of the shop's time."""

    def __init__(self, instance: Instance, goal: Goal, is_rough: bool = False) -> None:
        self.instance, self.names = instance, [*goal.objectives, *dict(goal.limits)]
        self.costs = [OBJECTIVES[name](instance) for name in self.names]
        self.pools = pools_of(instance, self.costs)
        self.is_regular = all(costs.is_regular for costs in self.costs)
        self.is_coupled, self.is_rough, self._goal = instance.primitives.is_coupled, is_rough, goal
        alphas = goal.alphas or (0.5,)
        weighed = zip(self.costs, (max(alphas), 1 - min(alphas)), strict=False)
        self._has_sum = any(weight and costs.is_sum for costs, weight in weighed)
        with_waits = _MOST_TICKS_AFTER_ROUGH if self.is_coupled else _MOST_TICKS_WITH_WAITS
        self._most_ticks = _MOST_TICKS if self.is_regular else with_waits
        if is_rough:
            rough = int(_ROUGH_TICKS * self.horizon / self._typical)
            self._most_ticks = min(self._most_ticks, rough)
        # Where waiting pays, a cap or a closed span can put the best start between any two ticks.
        self._has_whole_optimum = self.is_regular or (
            bool(goal.alphas) and not goal.caps and not instance.has_calendars
        )

    @cached_property
    def passes(self) -> list["Problem"]:
        """To solve in turn, ending with itself.

        CP-SAT may follow a coupled shop's circles of waits tick by tick. A rough scale is a
        relaxation too, and leaves little for a fine one to do.
        """
        if self.is_coupled and self.scale != self._exact_scale:
            rough = Problem(self.instance, self._goal, is_rough=True)
            return [rough, self] if rough.scale < self.scale else [self]
        return [self]

    @cached_property
    def _typical(self) -> float:
        """The length of a step."""
        times = np.concatenate([pool.processing for pool in self.pools])
        return float(np.median(times[times > 0])) if times.any() else self.horizon

    @property
    def is_easy(self) -> bool:
        """Whether it is a greatest value with no setups, calendars or batches.

        CP-SAT bounds those well.
        """
        hard = (p.needs_sequence or p.station.calendar.pauses or p.batching for p in self.pools)
        return not any(hard) and not self._has_sum

    @property
    def reach(self) -> int:
        """Up to about how many steps a proof is likely."""
        if self.is_coupled:
            is_short = all(len(pool.steps) <= _MOST_IN_A_POOL for pool in self.pools)
            return _REACH_COUPLED if self.is_easy and is_short else _REACH_COUPLED_OTHERWISE
        return _REACH if self.is_easy else _REACH_OTHERWISE

    @property
    def is_within_reach(self) -> bool:
        return len(self.instance.steps) <= self.reach

    def fits(self, terms: float) -> bool:
        """Whether the model has no more than about so many terms."""
        shop, primitives = self.instance, self.instance.primitives
        used = sum(pool.terms for pool in self.pools)
        used += primitives.one_order * shop.num_jobs**2 * len(self.pools)
        used += sum(len(resource.steps) for resource in primitives.resources)
        if primitives.travel:
            counts = np.bincount(np.concatenate([pool.steps for pool in self.pools]))
            used += int(counts[1:] @ counts[:-1])
        return used <= terms and used + _TERMS_PER_GAP * self._gaps_by_steps() <= terms

    def _gaps_by_steps(self) -> float:
        """A coupled shop's steps have about twice as many events that need a calendar."""
        return (1 + self.is_coupled) * sum(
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
            *self._facts(),
            *(pool.station.ready for pool in self.pools),
            *(costs.target[costs.per_early > 0].max(initial=0) for costs in self.costs),
        )
        farthest = max(primitives.travel.values(), default=0)
        into = [*primitives.into, *([entry.distance] for entry in primitives.entries)]
        waits = sum(max((d.least + d.travels * farthest for d in own), default=0) for own in into)
        is_tied = any(d.share < 1 for d in primitives.distances) or primitives.resources
        skips = primitives.unbroken or primitives.has_greatest_waits
        is_shared = len(calendars) == 1 and not skips
        # A step that needs its shifts to fall right may have to wait for their next period.
        period = max(own.week.period for own in calendars) if skips or is_tied else 0
        for pool in self.pools:
            lengths = pool.longest()
            if not is_shared:  # each step may meet its machine at the worst moment
                parts = 2 if period and self.instance.anticipatory and pool.has_setups else 1
                lengths = parts * (_slowest(pool.station.calendar, lengths) + period)
            longest[pool.steps] = np.maximum(longest[pool.steps], lengths)
        if is_shared:
            return calendars.pop().after(first, float(longest.sum() + waits)) or 1.0
        reopened = max((end for own in calendars for _, end in own.closed), default=0)
        return float(max(first, reopened) + longest.sum() + waits) or 1.0

    def _facts(self) -> Iterator[float]:
        """The times of work that is under way."""
        primitives = self.instance.primitives
        for entry in primitives.entries:
            yield from (entry.passed, entry.end, entry.left or 0.0)
        yield from (time for own in primitives.resources for span in own.busy for time in span)

    @cached_property
    def gaps(self) -> dict[Calendar, list[Span]]:
        calendars = {pool.station.calendar for pool in self.pools}
        return {calendar: calendar.gaps(0, self.horizon) for calendar in calendars}

    @cached_property
    def _exact_scale(self) -> int | None:
        primitives = self.instance.primitives
        distances = [*primitives.distances, *(entry.distance for entry in primitives.entries)]
        shares = [*{distance.share for distance in distances} - {1}]
        times = [
            primitives.earliest,
            [distance.least for distance in distances],
            [distance.most for distance in distances if distance.most < self.horizon],
            [*primitives.travel.values(), *self._facts()],
            *(np.outer(shares, [*pool.lengths()][1]) for pool in self.pools if shares),
            [end.time for end in primitives.latest_ends],
            [pool.station.ready for pool in self.pools],
            *(costs.target for costs in self.costs),
            *self.gaps.values(),
            *(lengths for pool in self.pools for lengths in pool.lengths()),
        ]
        return _denominator(times, self._most_ticks / self.horizon)

    @property
    def is_exact(self) -> bool:
        return self._exact_scale is not None

    @cached_property
    def _has_slivers(self) -> bool:
        """Whether work may have to keep a `SLIVER` for after closed time."""
        primitives = self.instance.primitives
        distances = [*primitives.distances, *(entry.distance for entry in primitives.entries)]
        has_instants = not all(pool.processing.all() for pool in self.pools)
        is_pulled = has_instants and any(distance.share < 1 for distance in distances)
        return (primitives.has_greatest_waits or is_pulled) and any(self.gaps.values())

    @cached_property
    def ends_after_opening(self) -> bool:
        """Whether work that pauses has a tick left. If less may be needed, it may have none."""
        has_room = self._has_whole_optimum or self.scale != self._exact_scale
        if self.is_coupled and not (self.is_exact and has_room):
            return False
        return not self._has_slivers or self.scale % round(1 / SLIVER) == 0

    @cached_property
    def slacks(self) -> dict[Pool, Slack]:
        slacks = dict.fromkeys(self.pools, Slack(0, [False, False]))
        for pool in self.pools if self.is_coupled and not self.is_exact else ():
            # A closed span is rounded inwards, so that work across it has more open time.
            edges = np.ravel(self.gaps[pool.station.calendar])
            rounded = np.not_equal(self.down(edges), np.negative(self.down(-edges)))
            tiny = [bool(((own > 0) & (own * self.scale < 1)).any()) for own in pool.lengths()]
            slacks[pool] = Slack(1 + int(rounded.sum()), tiny)
        return slacks

    @cached_property
    def scale(self) -> float:
        exact = self._exact_scale or 1
        if self.is_exact and self._has_slivers and self._has_whole_optimum:
            with_slivers = math.lcm(exact, round(1 / SLIVER))
            return with_slivers if with_slivers * self.horizon <= self._most_ticks else exact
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
        # its lag, and each closed span a tick at either edge. A transfer lot or a maximum wait can
        # lose two more.
        steps = len(self.instance.steps)
        ticks = (5 if self.is_coupled else 3) * steps + 2 * sum(map(len, self.gaps.values())) + 2
        if self._exact_scale:
            ticks = not self._has_whole_optimum
        lost = ticks / self.scale + self._has_slivers * steps * SLIVER
        return [self._scaled(costs, lost) for costs in self.costs]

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
        for costs, _, _, absolute, relative in self.objectives:
            rates = np.concatenate(costs[2:])
            least = rates[rates > 0].min(initial=math.inf)
            if absolute > _COARSEST * self._typical * least or relative > _COARSEST / 10:
                return False
        return True


def _down(values: Any) -> Any:
    return np.floor(values + _NOISE * np.abs(values)).astype(np.int64).tolist()


def whole_rates(rates: Floats, objective: Scaled) -> list[int]:
    return list(_down(rates * objective.per_rate))


def whole_sizes(capacity: float, sizes: list[float]) -> tuple[int, list[int]]:
    """In units that let everything fit that fits in truth."""
    most = _MOST_RATES / capacity
    scale = _denominator([[capacity, *sizes]], most) or most
    return _down(capacity * scale * (1 + 1e-9)), _down(np.multiply(sizes, scale))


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
