"""What is done before each solve of the tight formulation: windows, screening and probing."""

import math
from dataclasses import dataclass, field
from functools import partial

from flowfront.milp import screening
from flowfront.milp.probing import probe
from flowfront.milp.problem import Problem
from flowfront.milp.resolution import noise
from flowfront.milp.schedules import schedule_of
from flowfront.milp.windows import Limits, StageWindows, Windows, narrowed, time_windows
from flowfront.runtime.budget import Budget
from flowfront.runtime.running import load
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner
from flowfront.shop.schedule import Schedule

_FEW_OPERATIONS = 12  # up to which a solver needs no probing
# Of the time left. A user's rows are known only to the solver, so it then gets most of the time.
_SCREENING_SHARE, _PROBING_SHARE, _PROBING_SHARE_UNDER_ROWS = 0.5, 0.9, 0.3


@dataclass(frozen=True)
class Narrowing:
    """The windows are in the model's units, and the rest in the shop's."""

    windows: Windows | None = None
    least: Corner = field(default=Corner(0.0, 0.0))  # the makespan and the tardiness
    objective: float | None = None  # the least weighted sum, if there was probing
    cases: int = 0
    leads: list[Schedule] = field(default_factory=list)  # that may well reach that sum


def narrow(
    problem: Problem, scaled: Instance, unit: float, limits: Limits, probing: bool, budget: Budget
) -> Narrowing | None:
    """None if no schedule is within the limits. `scaled` is the shop with `unit` as its time."""
    load(screening.warm_up, budget)
    enough = (limits.objective - 1.5 * noise(limits.objective)) / unit  # the limit has noise added
    limits, delays = limits.in_units(unit), problem.needs_delays
    for_screening = budget.part(budget.remaining * _SCREENING_SHARE)

    def screen(shop: Instance, windows: Windows, stage: StageWindows, limits: Limits) -> bool:
        return for_screening.expired or screening.screen_routes(shop, windows, stage, limits)

    windows = time_windows(scaled, limits, budget, screen, delays)
    if windows is None:
        return None
    if not probing or not screening.SERVES(scaled) or not _is_worth_probing(windows, limits):
        return Narrowing(windows, Corner(windows.makespan * unit, windows.tardiness * unit))
    share = _PROBING_SHARE_UNDER_ROWS if problem.rows or problem.opaque else _PROBING_SHARE
    part = budget.part(budget.remaining * share)
    step = partial(narrowed, scaled, limits, part, screening.screen_routes, delays)
    windows, cases, lead = probe(windows, step, enough)
    if windows is None:
        return None
    schedule = schedule_of(problem.instance, lead, {}) if lead else None
    least = Corner(windows.makespan * unit, windows.tardiness * unit)
    leads = [schedule] if schedule else []
    return Narrowing(windows, least, windows.objective * unit, cases, leads)


def _is_worth_probing(windows: Windows, limits: Limits) -> bool:
    """It needs a weighted sum to beat, and bounds from the screening of every stage."""
    sizes = [len(stage.steps) for stage in windows.stages]
    is_screened = max(sizes) <= screening.MOST_JOBS
    return limits.objective < math.inf and is_screened and sum(sizes) > _FEW_OPERATIONS
