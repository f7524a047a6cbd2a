"""The objectives, each declared once as costs of jobs or of operations, summed or maximised."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import ABSOLUTE_NOISE, RELATIVE_NOISE
from flowfront.shop.schedule import Schedule

STANDARD = ("makespan", "tardiness")
Rate = Floats | float  # for each, or for all


class Costs(NamedTuple):
    """An objective on one shop. Machines are numbered through all stages."""

    is_greatest: bool  # it is the greatest of the jobs' costs, and not the sum of all costs
    target: Floats  # [job]: the time that its completion is measured from
    per_late: Floats  # [job]: for each unit of time after that
    per_early: Floats  # [job]: for each unit before it
    if_late: Floats  # [job]: once, for being after it
    per_setup: Floats  # [machine]: for each unit of time in which it is set up
    per_processing: Floats  # [machine]

    @property
    def is_regular(self) -> bool:
        """Whether ending sooner never costs more, so that no delay can help."""
        return not self.per_early.any()

    @property
    def is_sum(self) -> bool:
        """Of costs that are not all 0."""
        return not self.is_greatest and any(rates.any() for rates in self[2:])

    def of_jobs(self, completion: ArrayLike) -> Floats:
        over = np.asarray(completion) - self.target
        is_late = over > ABSOLUTE_NOISE + RELATIVE_NOISE * abs(self.target)
        timed = np.where(over > 0, self.per_late * over, self.per_early * -over)
        return np.asarray(timed + self.if_late * is_late)

    def of(self, schedule: Schedule) -> float:
        jobs = self.of_jobs(schedule.completion).tolist()
        if self.is_greatest:
            return float(max(jobs))
        total = sum(jobs)
        if self.per_setup.any() or self.per_processing.any():
            first = schedule.instance.first_machines
            rows = zip(schedule.operations, schedule.processing_times, schedule.joins, strict=True)
            for op, processing in (row[:2] for row in rows if not row[2]):
                machine = first[op.stage] + op.machine
                total += self.per_setup.item(machine) * op.setup_time
                total += self.per_processing.item(machine) * processing
        return float(total)


def _costs(
    shop: Instance, target: Rate = 0.0, *, greatest: bool = False, late: Rate = 0.0,
    early: Rate = 0.0, if_late: float = 0.0,
    setup: Rate = 0.0, processing: Rate = 0.0,
) -> Costs:  # fmt: skip
    targets = np.zeros(shop.num_jobs) + target
    counts = np.isfinite(targets)  # a job with no due date is never late or early
    by_job = (counts * np.asarray(rate, float) for rate in (late, early, if_late))
    by_machine = (np.zeros(sum(shop.machines)) + rate for rate in (setup, processing))
    return Costs(greatest, np.where(counts, targets, 0.0), *by_job, *by_machine)


def _machine_costs(shop: Instance) -> Costs:
    rates = np.array([m.cost for stage in range(shop.num_stages) for m in shop.machines_at(stage)])
    return _costs(shop, setup=rates, processing=rates)


OBJECTIVES: dict[str, Callable[[Instance], Costs]] = {
    "makespan": lambda shop: _costs(shop, late=1, greatest=True),
    "tardiness": lambda shop: _costs(shop, shop.due, late=shop.weights),
    "setup_time": lambda shop: _costs(shop, setup=1),
    "flow_time": lambda shop: _costs(shop, shop.release, late=1),
    "late_jobs": lambda shop: _costs(shop, shop.due, if_late=1),
    "worst_tardiness": lambda shop: _costs(shop, shop.due, late=1, greatest=True),
    "earliness_tardiness": lambda shop: _costs(
        shop, shop.due, late=shop.weights, early=shop.weights
    ),
    "cost": _machine_costs,
}


def measured(name: str, schedule: Schedule) -> float:
    if name in STANDARD:  # every schedule comes with these two
        return float(getattr(schedule, name))
    return OBJECTIVES[name](schedule.instance).of(schedule)


MEASURES = {name: partial(measured, name) for name in OBJECTIVES}


def measure_named(name: str) -> str:
    """The key in `MEASURES` for a spelling such as "setup-time" or "total setup time"."""
    key = re.sub(r"[\s-]+", "_", name.strip().lower()).removeprefix("total_")
    if key not in MEASURES:
        raise unknown("objective", name, MEASURES)
    return key


def parse_measures(names: object) -> tuple[str, ...]:
    """Two different ready-made objectives, from a list or from text with a comma."""
    given = names.split(",") if isinstance(names, str) else names
    if (
        not isinstance(given, list | tuple)
        or len(given) != 2
        or not all(isinstance(name, str) for name in given)
    ):
        raise InputError(f"objectives: expected two of {', '.join(MEASURES)}; got {brief(names)}")
    first, second = map(measure_named, given)
    if first == second:
        raise InputError(f"objectives: {first!r} is given twice")
    return first, second


def axis_labels(names: tuple[str, ...]) -> tuple[str, ...]:
    return ("makespan", "total tardiness") if names == STANDARD else names
