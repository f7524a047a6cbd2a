"""Which schedules a solve has to cover: how late they may end, and how much they may score."""

import math

import numpy as np

from flowfront.milp.calendars import count_gaps
from flowfront.milp.custom.horizon import horizon_of
from flowfront.milp.formulations import MAX_GAPS
from flowfront.milp.problem import Problem
from flowfront.milp.resolution import noise
from flowfront.milp.windows import Limits
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.runtime.strategies import Aim
from flowfront.shop.objectives import STANDARD
from flowfront.shop.pareto import Corner, weighted

# As multiples of a good makespan. A horizon sets the big-M values, so a "never" of a billion must
# stay out of it for as long as the limits allow.
_FIRST_HORIZON = 50
_FIRST_HORIZON_IN_SHIFTS = 3  # of a coupled shop, which has many binaries for each closed span
_WIDEST_HORIZON = 20_000
_WIDENING = 20


class Scope:
    def __init__(self, problem: Problem, good_makespan: float) -> None:
        self.problem, self.good_makespan = problem, good_makespan
        self.safe, asked = horizon_of(problem)
        self.makespan = max(good_makespan, min(asked, problem.horizon)) or 1.0
        """The size of the times at stake."""
        shop = problem.instance
        has_shifts = any(s.calendar.week.period for stations in shop.stations for s in stations)
        is_dear = has_shifts and shop.primitives.is_coupled
        first = _FIRST_HORIZON_IN_SHIFTS if is_dear else _FIRST_HORIZON
        self.first = min(self.safe, first * self.makespan)
        self._widening = _FIRST_HORIZON_IN_SHIFTS if is_dear else _WIDENING

    def caps(self, aim: Aim, value: float) -> Corner:
        """The most that each objective can be within the aim, at a weighted sum up to `value`."""
        caps, floor = list(aim.ceiling), self.problem.floor
        for k, weight in enumerate((aim.alpha, 1 - aim.alpha)):
            if weight and value < math.inf:
                other = (1 - weight) * floor[1 - k] if weight < 1 else 0.0
                caps[k] = min(caps[k], (value + noise(value) - other) / weight)
        return Corner(*(cap + noise(cap) for cap in caps))

    def limits(self, aim: Aim, value: float, horizon: float) -> Limits:
        """What the aim says of makespan and tardiness."""
        most = dict(zip(self.problem.measured, self.caps(aim, value), strict=True))
        latest_release = float(self.problem.instance.release.max())
        makespan = min(
            horizon,
            most.get("makespan", math.inf),
            most.get("flow_time", math.inf) + latest_release,
        )
        limits = Limits(makespan, most.get("tardiness", math.inf))
        if self.problem.measured != STANDARD:
            return limits
        return limits._replace(alpha=aim.alpha, objective=value + noise(value))

    def needed(self, aim: Aim, value: float) -> float:
        """A time by which some best schedule ends, if any meets the aim."""
        shop, limits = self.problem.instance, self.limits(aim, value, self.safe)
        if not shop.weights.all():
            return limits.makespan
        return min(limits.makespan, float(np.max(shop.due + limits.tardiness / shop.weights)))

    def bound_from(self, least: Corner, alpha: float) -> float:
        """A bound on the weighted sum, from one on the makespan and one on the tardiness."""
        known = least._asdict()
        pairs = zip(self.problem.measured, self.problem.floor, strict=True)
        return weighted(Corner(*(max(known.get(m or "", low), low) for m, low in pairs)), alpha)

    def widened(self, horizon: float, needed: float, found: bool) -> float | None:
        """The next horizon to try, or None if no proof is to be had from one."""
        widest = _WIDEST_HORIZON * self.makespan
        if count_gaps(self.problem.instance, widest) > MAX_GAPS:  # each would need its binaries
            widest = self.safe if self.safe < math.inf else self.first
        if horizon >= widest or (found and needed > widest):
            return None
        return needed if found else min(horizon * self._widening, widest)

    @property
    def _instead(self) -> str:
        is_served = FLOW_SHOPS(self.problem.instance) and self.problem.measured == STANDARD
        return " The tree search has no such limit." * is_served

    def doubt(self, horizon: float) -> str:
        """Why there is no proof, when a better schedule may end after this horizon."""
        searched = f"Only schedules that end by a horizon of {horizon:g} were searched"
        if self.safe < math.inf:
            return (
                f"{searched}: this shop's times are too far apart for the solver's tolerances to "
                f"rule out later ones.{self._instead}"
            )
        return (
            f"{searched}, and this model's rows and objectives do not rule out a later one. If "
            "none is wanted, give build_model a horizon."
        )

    def too_fine(self) -> str:
        advice = " Smaller big-M values in your rows may help." * bool(self.problem.variables)
        return (
            "Not proven: the solver's tolerances cannot resolve the differences between these "
            f"schedules, because the times or weights at stake are too far apart in size."
            f"{advice or self._instead}"
        )
