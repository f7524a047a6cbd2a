"""Search over the full schedule: any job, any machine, any position, any stage."""

import numpy as np

from flowfront.heuristics.compiling import Ints, inlined, kernel
from flowfront.heuristics.kernels.annealing import Cooling, accepts, decay
from flowfront.heuristics.kernels.archive import Archive, claim, exhausted
from flowfront.heuristics.kernels.state import Cost, Effort, Shop, below, price, uniform
from flowfront.heuristics.kernels.timetable import (
    Timetable,
    end_time,
    exchange,
    load_plan,
    retime,
    save_plan,
    settle,
)

_ACROSS_STAGES = 0.35  # the share of moves that repeat at several stages


@inlined
def _place_at(shop: Shop, table: Timetable, stage: int, machine: int, time: float) -> int:
    """How many of the machine's jobs end before `time`."""
    low, high = 0, int(np.int64(table.length[0, machine]))
    while low < high:
        middle = (low + high) // 2
        if end_time(shop, table, stage, table.jobs[0, machine, middle]) < time:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _span(effort: Effort, longest: int) -> int:
    """A length from 1 to `longest`, mostly short."""
    draw = uniform(effort)
    return min(longest, int(1 / (1 - draw * longest / (longest + 1))))


@inlined
def _link_block(
    shop: Shop,
    table: Timetable,
    effort: Effort,
    stage: int,
    one: int,
    low: int,
    two: int,
    near: int,
) -> tuple[int, int]:
    """A block of machine `two` that saves setup time if it moves to position `low` of `one`."""
    setups, jobs, length = shop.setups[stage], table.jobs[0, two], table.length[0, two]
    before, after = table.jobs[0, one, low - 1] + 1 if low else 0, table.jobs[0, one, low]
    # With other stages to upset, only a near block stands a chance.
    reach = 1 + int(length ** (uniform(effort) ** (0.5 if shop.stages == 1 else 2.0)))
    first, choices = max(0, near - reach), min(length, near + reach + 1) - max(0, near - reach)
    left = right = near
    best = np.inf
    for _ in range(1 + below(effort, choices)):
        start = first + below(effort, max(choices, 0))
        if start < length and not (one == two and start == low):
            change = (
                setups[before, jobs[start]]
                - setups[jobs[start - 1] + 1 if start else 0, jobs[start]]
            )
            if change < best:
                best, left = change, start
    if best == np.inf:
        return near, near
    gap, best = jobs[left - 1] + 1 if left else 0, np.inf
    limit = low if one == two and left < low else length
    for end in range(
        left + 1 + below(effort, 2), min(limit, left + 1 + below(effort, 2 * reach)) + 1
    ):
        change = setups[jobs[end - 1] + 1, after]
        if end < length:
            change += setups[gap, jobs[end]] - setups[jobs[end - 1] + 1, jobs[end]]
        if change < best:
            best, right = change, end
    return left, right if best < np.inf else left + 1


@inlined
def _move(shop: Shop, table: Timetable, effort: Effort) -> bool:
    """Make one random edit. Returns False if it changed nothing."""
    job, stage = below(effort, shop.jobs), below(effort, shop.stages)
    if shop.processing[stage, job] < 0:
        return False
    first = shop.first_machine[stage]
    two = first + below(effort, shop.first_machine[stage + 1] - first)
    one, low = int(np.int64(table.machine[stage, job])), int(np.int64(table.position[stage, job]))
    rest, length = table.length[0, one] - low, int(np.int64(table.length[0, two]))
    left = _place_at(shop, table, stage, two, end_time(shop, table, stage, job))
    # Partners are mostly near in time, since a distant one rarely helps.
    reach = uniform(effort)
    if reach < 0.15:
        left = below(effort, length + 1)
    elif reach < 0.5 or one == two:
        offset = _span(effort, length + 1)
        left = max(0, min(length, left + (offset if uniform(effort) < 0.5 else -offset)))
    elif reach < 0.7:
        left = max(0, left - 1)

    kind, style = uniform(effort), uniform(effort)
    begin, end, partner = stage, stage + 1, -1
    high, right = low + 1, min(length, left + (style < 0.5))
    if shop.has_setups and uniform(effort) < (0.7 if shop.stages == 1 else 0.15):
        high = low
        left, right = _link_block(shop, table, effort, stage, one, low, two, left)
    elif kind < _ACROSS_STAGES and shop.stages > 1 and left < length:
        partner = table.jobs[0, two, left]
        extent = uniform(effort)
        begin, end = (0 if extent < 0.6 else stage), (stage + 1 if extent < 0.2 else shop.stages)
    elif kind > 0.85 and one != two:  # the machines trade all their remaining jobs
        high, right = low + rest, length
    elif kind > 0.65:
        high = low + _span(effort, rest)
        right = left + _span(effort, length - left) if style < 0.5 else left

    changed = False
    for stage in range(begin, end):
        if partner >= 0:  # the job trades places with the partner, or goes just before or after it
            if (
                partner == job
                or min(shop.processing[stage, job], shop.processing[stage, partner]) < 0
            ):
                continue
            one, two = np.int64(table.machine[stage, job]), np.int64(table.machine[stage, partner])
            low = int(np.int64(table.position[stage, job]))
            left = int(np.int64(table.position[stage, partner])) + (style > 0.85)
            high, right = low + 1, left + (style < 0.7)
        changed |= exchange(table, stage, one, low, high, two, left, right)
    return changed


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
        if step > 0 and not _move(shop, table, effort):
            continue
        changes, makespan, tardiness = retime(shop, table)
        slot = claim(archive, makespan, tardiness)
        if slot >= 0:
            save_plan(shop, table, archive.plans[slot])
        trial = price(cost, makespan, tardiness)
        keep = accepts(effort, cooling, step, trial - value, temperature)
        settle(shop, table, keep, changes)
        if keep:
            value = trial
    save_plan(shop, table, plan)
