"""Search over the machine sequences of one busy stage, with all other stages dispatched.

A move is first scored on that stage alone, between estimated heads and tails. Most fail there,
at a fraction of the cost of dispatching the whole shop.
"""

import math

from flowfront.heuristics.kernels.annealing import Cooling, decay
from flowfront.heuristics.kernels.decoder import Decoder, decode, sort_nearly_sorted
from flowfront.heuristics.kernels.moves import draw_move
from flowfront.heuristics.kernels.timetable import (
    Timetable,
    end_time,
    load_plan,
    make_move,
    retime,
    save_plan,
    settle,
)
from flowfront.runtime.compiling import Ints, inlined, kernel
from flowfront.runtime.kernels.archive import MACHINE, PRIORITY, Archive, exhausted
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Cost, Effort, pressure, price, uniform

_LENIENCY = 0.3  # temperatures, for the error of the one-stage estimate


@inlined
def _hand_over(alone: Shop, table: Timetable, decoder: Decoder) -> None:
    """Give the decoder the stage's machines, and the jobs in the order that they start there."""
    for job in range(alone.jobs):
        decoder.plan[MACHINE, decoder.assigned, job] = table.machine[0, job]
        decoder.arrival[job] = end_time(alone, table, 0, job) - alone.processing[0, job]
    sort_nearly_sorted(decoder.plan[PRIORITY, 0], decoder.arrival, alone.jobs)


@kernel
def improve_bottleneck(
    shop: Shop, alone: Shop, table: Timetable, decoder: Decoder, effort: Effort, archive: Archive,
    cost: Cost, cooling: Cooling, plan: Ints,
) -> None:  # fmt: skip
    """Anneal `plan`, a plan of the one-stage shop `alone`."""
    load_plan(alone, table, plan)
    estimate = value = 1e300
    temperature, factor = cooling.hot, decay(cooling)
    for step in range(cooling.steps):
        if exhausted(effort, archive):
            break
        temperature *= factor
        draw_move(alone, table, effort, 0)
        if step > 0 and not make_move(table, 0):
            effort.evaluations[0] += 1
            continue
        changes, makespan, tardiness = retime(alone, table)
        guess, trial = price(cost, makespan, tardiness), math.inf
        guess += pressure(cost, table.arrival[shop.jobs :], alone.tails)
        if step < len(cooling.rises):
            cooling.rises[step] = guess - estimate
        allowed = -temperature * math.log(1 - uniform(effort))
        if guess - estimate <= allowed + _LENIENCY * temperature:
            _hand_over(alone, table, decoder)
            makespan, tardiness = decode(shop, decoder, effort, archive)
            trial = price(cost, makespan, tardiness) + pressure(cost, decoder.arrival, shop.tails)
        else:
            effort.evaluations[0] += 1
        settle(alone, table, trial - value <= allowed, changes)
        if trial - value <= allowed:
            estimate, value = guess, trial
    save_plan(alone, table, plan)
