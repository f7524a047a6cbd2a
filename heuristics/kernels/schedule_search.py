"""Annealing the full schedule."""

from flowfront.heuristics.kernels.annealing import Cooling, accepts, decay
from flowfront.heuristics.kernels.moves import random_move
from flowfront.heuristics.kernels.timetable import Timetable, load_plan, retime, save_plan, settle
from flowfront.search.compiling import Ints, kernel
from flowfront.search.kernels.archive import Archive, claim, exhausted
from flowfront.search.kernels.packed import Shop
from flowfront.search.kernels.state import Cost, Effort, pressure, price


@kernel
def improve_schedule(
    shop: Shop, table: Timetable, effort: Effort, archive: Archive, cost: Cost,
    cooling: Cooling, plan: Ints,
) -> None:  # fmt: skip
    """Anneal `plan`, archiving every non-dominated schedule met on the way."""
    load_plan(shop, table, plan)
    value, temperature, factor = 1e300, cooling.hot, decay(cooling)
    for step in range(cooling.steps):
        if exhausted(effort, archive):
            break
        effort.evaluations[0] += 1
        temperature *= factor
        if step > 0 and not random_move(shop, table, effort):
            continue
        changes, makespan, tardiness = retime(shop, table)
        slot = claim(archive, makespan, tardiness)
        if slot >= 0:
            save_plan(shop, table, archive.plans[slot])
        trial = price(cost, makespan, tardiness) + pressure(
            cost, table.arrival[-shop.jobs :], shop.tails
        )
        keep = accepts(effort, cooling, step, trial - value, temperature)
        settle(shop, table, keep, changes)
        if keep:
            value = trial
    save_plan(shop, table, plan)
