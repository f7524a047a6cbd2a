"""Random edits of a full schedule: any job, any machine, any position, any stage."""

import numpy as np

from flowfront.heuristics.kernels.suiting import draw_machine
from flowfront.heuristics.kernels.timetable import Timetable, end_time
from flowfront.runtime.compiling import inlined
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Effort, below, signed, uniform
from flowfront.runtime.kernels.timing import is_eligible, setup_of

_ACROSS_STAGES = 0.45  # the share of moves that repeat at several stages


@inlined
def _place_at(shop: Shop, table: Timetable, stage: int, machine: int, time: float) -> int:
    """How many of the machine's jobs end before `time`."""
    low, high = 0, signed(table.length[0, machine])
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
    real, jobs, length = shop.real, table.jobs[0, two], table.length[0, two]
    before, after = table.jobs[0, one, low - 1] + 1 if low else 0, table.jobs[0, one, low]
    # With other stages to upset, only a near block stands a chance.
    reach = 1 + int(length ** (uniform(effort) ** (0.5 if shop.stages == 1 else 2.0)))
    first, choices = max(0, near - reach), min(length, near + reach + 1) - max(0, near - reach)
    left = right = near
    best = np.inf
    for _ in range(1 + below(effort, choices)):
        start = first + below(effort, max(choices, 0))
        if start < length and not (one == two and start == low):
            previous = jobs[start - 1] + 1 if start else 0
            change = setup_of(real, shop, stage, one, before, jobs[start])
            change -= setup_of(real, shop, stage, two, previous, jobs[start])
            if change < best:
                best, left = change, start
    if best == np.inf:
        return near, near
    gap, best = jobs[left - 1] + 1 if left else 0, np.inf
    limit = low if one == two and left < low else length
    for end in range(
        left + 1 + below(effort, 2), min(limit, left + 1 + below(effort, 2 * reach)) + 1
    ):
        change = setup_of(real, shop, stage, one, jobs[end - 1] + 1, after)
        if end < length:
            closed = setup_of(real, shop, stage, two, gap, jobs[end])
            change += closed - setup_of(real, shop, stage, two, jobs[end - 1] + 1, jobs[end])
        if change < best:
            best, right = change, end
    return left, right if best < np.inf else left + 1


@inlined
def draw_move(shop: Shop, table: Timetable, effort: Effort, move: int) -> None:
    """Write a random edit into `table.moves[move]`. It may be one that changes nothing."""
    job, stage = below(effort, shop.jobs), table.stages[below(effort, len(table.stages))]
    if shop.processing[stage, job] < 0:
        table.spans[move, 1] = 0
        return
    first = shop.first_machine[stage]
    two = first + draw_machine(
        table.suited, effort, stage, job, shop.first_machine[stage + 1] - first
    )
    one, low = signed(table.machine[stage, job]), signed(table.position[stage, job])
    two = two if is_eligible(shop.real, two, job) else one
    rest, length = table.length[0, one] - low, signed(table.length[0, two])
    left = _place_at(shop, table, stage, two, end_time(shop, table, stage, job))
    # Partners are mostly near in time, since a distant one rarely helps.
    reach = uniform(effort)
    if reach < 0.3:
        left = below(effort, length + 1)
    elif reach < 0.55 or one == two:
        offset = _span(effort, length + 1)
        left = max(0, min(length, left + (offset if uniform(effort) < 0.5 else -offset)))
    elif reach < 0.72:
        left = max(0, left - 1)

    kind, style = uniform(effort), uniform(effort)
    begin, end, partner = stage, stage + 1, -1
    high, right = low + 1, min(length, left + (style < 0.5))
    if shop.has_setups and uniform(effort) < (0.7 if shop.stages == 1 else 0.3):
        high = low
        left, right = _link_block(shop, table, effort, stage, one, low, two, left)
    elif kind < _ACROSS_STAGES and shop.stages > 1 and left < length:
        partner = table.jobs[0, two, left]
        extent = uniform(effort)
        begin, end = (
            (0 if extent < 0.8 else stage),
            (stage + 1 if extent < 0.12 else shop.stages),
        )
    elif kind > 0.85 and one != two:  # the machines trade all their remaining jobs
        high, right = low + rest, length
    elif kind > 0.65:
        high = low + _span(effort, rest)
        right = left + _span(effort, length - left) if style < 0.5 else left

    table.spans[move, 0], table.spans[move, 1] = begin, end
    for stage in range(begin, end):
        if partner >= 0:  # the job trades places with the partner, or goes just before or after it
            one, two = signed(table.machine[stage, job]), signed(table.machine[stage, partner])
            low = signed(table.position[stage, job])
            left = signed(table.position[stage, partner]) + (style > 0.85)
            high, right = low + 1, left + (style < 0.7)
            if (
                partner == job
                or min(shop.processing[stage, job], shop.processing[stage, partner]) < 0
            ):
                one = low = high = two = left = right = 0
        row = table.moves[move, stage]
        row[0], row[1], row[2], row[3], row[4], row[5] = one, low, high, two, left, right
