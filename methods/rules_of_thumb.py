"""The schedules that a planner would try first. They need nothing compiled.

Searches start from them, so that no answer is worse, and a first run has a plan while it compiles.
"""

from collections.abc import Iterator

import numpy as np

from flowfront.runtime.budget import Budget
from flowfront.runtime.construct import dispatch_around
from flowfront.runtime.cutting import Cutter
from flowfront.runtime.due_date_rule import earliest_due_date
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Schedule

# Seconds for each step, and for each of its machines. Timing a plan cannot be cut short, and
# neither can earliest due date.
_AROUND_A_STAGE, _BY_DUE_DATE = (5e-6, 1e-6), (4e-5, 1e-5)
_WHEN_COUPLED, _WITH_CALENDARS = 3, 2  # times as long


def has_campaigns(instance: Instance) -> bool:
    """Whether it is a flow shop in which keeping families together can save setups."""
    return FLOW_SHOPS(instance) and 1 < len(instance.family_names) <= instance.num_jobs / 2


def can_cut(instance: Instance, budget: Budget) -> bool:
    return has_campaigns(instance) and _seconds(instance, *_AROUND_A_STAGE) < budget.remaining


def rules_of_thumb(instance: Instance, budget: Budget) -> Iterator[Schedule]:
    """Those that the budget has room for."""
    if can_cut(instance, budget):
        cutter = Cutter(instance)
        sequences, _ = cutter.cut(*cutter.by_due_date())
        yield from filter(None, [dispatch_around(instance, cutter.stage, sequences, budget)])
    if _seconds(instance, *_BY_DUE_DATE) < budget.remaining:
        yield from filter(None, [earliest_due_date(instance)])


def _seconds(instance: Instance, per_step: float, per_machine: float) -> float:
    machines = np.array(instance.machines)[instance.steps.stage]
    is_coupled = not instance.is_flow_shop and instance.primitives.is_coupled
    factor = (_WHEN_COUPLED if is_coupled else 1) * (
        _WITH_CALENDARS if instance.has_calendars else 1
    )
    return float((per_step + per_machine * machines).sum() * factor)
