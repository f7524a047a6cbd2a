"""The best of the quick bounds that serve a shop."""

from flowfront.bounds.general import least_value
from flowfront.bounds.ideal import ideal_bound
from flowfront.runtime.goal import Goal
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import STANDARD
from flowfront.shop.pareto import Corner


def least_of(instance: Instance, objective: str) -> float:
    """A value of one objective that no schedule beats."""
    if objective in STANDARD and FLOW_SHOPS(instance):
        return float(getattr(ideal_bound(instance), objective))
    return least_value(instance, objective)


def floor_of(instance: Instance, goal: Goal) -> Corner:
    return Corner(*(least_of(instance, objective) for objective in goal.objectives))
