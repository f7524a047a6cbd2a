"""The phase of `iterated-greedy` that builds schedules anew, by beam searches under prices."""

from bisect import bisect
from operator import itemgetter

import numpy as np

from flowfront.heuristics.kernels.beam import WHERE, Beam, new_beam, place_order, search_beam
from flowfront.heuristics.kernels.slots import additions_to, new_slots
from flowfront.heuristics.prices import Pricing, Temper
from flowfront.heuristics.workbench import Workbench, evaluations_per_state
from flowfront.runtime.compiling import Ints
from flowfront.runtime.kernels.archive import MACHINE, ORDER, PLAN_PARTS, PRIORITY
from flowfront.runtime.kernels.state import Cost
from flowfront.shop.fields import Floats

_MOST_JOBS = 1_000  # prices are tables of levels by jobs
# With fewer evaluations, pricing a small shop costs more than the other phases together.
_FEW_JOBS, _LEAST_FOR_FEW = 12, 2_000
_PRICINGS_PER_DECADE = 2  # directions that are nearer share what was learned
_LESSONS = 3  # narrow beams that teach a new direction its prices
_TRIAL_SHARE = 0.4  # goes to pairs of beams that try a change of temper both ways
_LEAST_TRIAL_SIZE = 30
_SPREAD = np.array(Temper(0.18, 0.09, 1.2, 0.9, 0.6, 1.2, 0.9, 0.6, 0.6))  # of their logarithms
_STEP = 0.3  # in spreads: towards the better of a pair, and at random for the wide beam
_FARTHEST = 6
_PLANS = 8


class BeamSearch:
    def __init__(self, bench: Workbench) -> None:
        self.bench = bench
        self._tuning = np.zeros(len(_SPREAD))
        self._pricings: dict[int, Pricing] = {}
        self._found: list[tuple[float, Ints]] = []

    def build(self, cost: Cost, evaluations: float) -> list[Ints]:
        """The best few plans, the cheapest first."""
        rng, jobs, self._found = self.bench.rng, self.bench.shop.jobs, []
        if jobs > _MOST_JOBS or evaluations < (_LEAST_FOR_FEW if jobs <= _FEW_JOBS else jobs / 4):
            return []
        trials = evaluations * _TRIAL_SHARE / 2
        pairs = int((trials / (_LEAST_TRIAL_SIZE * evaluations_per_state(jobs))) ** 0.7)
        each = trials / max(pairs, 1)
        pricing = self._pricing(cost, each / 4)
        for change in rng.normal(size=(pairs, len(_SPREAD))):
            one, other = (self._search(pricing, c, each) for c in (change, -change))
            if np.inf in (one, other):
                break
            self._tuning += _STEP * change * ((one < other) - (other < one))
            self._tuning = self._tuning.clip(-_FARTHEST, _FARTHEST)
        self._search(pricing, _STEP * rng.normal(size=len(_SPREAD)), evaluations - 2 * trials)
        return [plan for _, plan in self._found]

    def _pricing(self, cost: Cost, lesson: float) -> Pricing:
        sketch = self.bench.sketch
        rates = np.array([cost.per_makespan, cost.per_tardiness * sketch.weight])
        rates /= rates.sum() or 1
        key = round(_PRICINGS_PER_DECADE * np.log10((rates[0] + 1e-6) / (rates[1] + 1e-6)))
        if key not in self._pricings:
            self._pricings[key] = Pricing(sketch)
        pricing = self._pricings[key]
        pricing.per_makespan, pricing.per_tardiness = rates.tolist()
        if not pricing.seen:
            beam = new_beam(sketch, 1)
            order = np.argsort(self.bench.shop.due, kind="stable").astype(np.uint16)
            place_order(sketch, pricing.prices(Temper()), beam, order)
            pricing.learn(order, beam.steps)
            for _ in range(_LESSONS):
                self._search(pricing, np.zeros(len(_SPREAD)), lesson)
        return pricing

    def _search(self, pricing: Pricing, change: Floats, evaluations: float) -> float:
        """The cost of one beam's best schedule, which also teaches the prices."""
        sketch, size = self.bench.sketch, self.bench.beam_size(evaluations, self.bench.shop.jobs)
        if size == 0:
            return np.inf
        temper = np.array(Temper()) * np.exp((self._tuning + change) * _SPREAD)
        prices, beam = pricing.prices(Temper(*temper.tolist())), new_beam(sketch, size)
        slots = new_slots(sketch.jobs, size, sketch.width, self.bench.rng)
        count = search_beam(sketch, prices, beam, slots, self.bench.effort)
        if count == 0:
            return np.inf
        scores = beam.states[sketch.jobs % 2, :count, :2]
        values = (scores * (prices.per_makespan, prices.per_tardiness)).sum(axis=1)
        order = additions_to(slots, int(values.argmin()))
        place_order(sketch, prices, beam, order)
        pricing.learn(order, beam.steps)
        place = bisect(self._found, values.min(), key=itemgetter(0))
        if place < _PLANS:
            self._found.insert(place, (values.min(), self._plan(order, beam)))
            del self._found[_PLANS:]
        return float(values.min())

    def _plan(self, order: Ints, beam: Beam) -> Ints:
        shop = self.bench.shop
        plan = np.zeros((PLAN_PARTS, shop.stages, shop.jobs), np.uint16)
        plan[PRIORITY, 0] = order
        machines = beam.steps[:, :, WHERE] - shop.first_machine[:-1]
        for stage, visits in enumerate(shop.processing[:, order] >= 0):
            jobs = plan[ORDER, stage, : visits.sum()] = order[visits]
            plan[MACHINE, stage, jobs] = machines[visits, stage]
        return plan
