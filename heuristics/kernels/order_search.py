"""Search over one job order, which the decoder turns into a schedule."""

from flowfront.heuristics.kernels.annealing import Cooling, accepts, decay
from flowfront.heuristics.kernels.decoder import Decoder, decode
from flowfront.search.compiling import Ints, helper, inlined, kernel
from flowfront.search.kernels.archive import PRIORITY, Archive, exhausted
from flowfront.search.kernels.packed import Shop
from flowfront.search.kernels.state import Cost, Effort, below, price, shift, uniform
from flowfront.shop.fields import Floats

_REBUILD_SHARE = 0.01  # of the steps; each takes dozens of evaluations
_END_SHARE = 0.6
_REBUILD_JOBS = 3
_REBUILD_REACH = 5


@helper
def _insert_best(
    shop: Shop, decoder: Decoder, effort: Effort, archive: Archive, cost: Cost,
    count: int, low: int, high: int,
) -> float:  # fmt: skip
    """Move the job at index `count` to its cheapest place in [low, high] among those before it."""
    order = decoder.plan[PRIORITY, 0]
    best, best_place, place = 1e300, count, count
    for target in range(min(high, count), max(0, min(low, count)) - 1, -1):
        if exhausted(effort, archive):
            break
        shift(order, place, target)
        place = target
        makespan, tardiness = decode(shop, decoder, effort, archive, count + 1)
        value = price(cost, makespan, tardiness)
        if value < best:
            best, best_place = value, target
    shift(order, place, best_place)
    return best


@kernel
def build_order(
    shop: Shop, decoder: Decoder, effort: Effort, archive: Archive, cost: Cost, reach: int
) -> None:
    """NEH: insert each job of the order in turn, at most `reach` places from the end."""
    for count in range(0 if reach else shop.jobs - 1, shop.jobs):
        _insert_best(shop, decoder, effort, archive, cost, count, count - reach, count)


@inlined
def _move_block(shop: Shop, effort: Effort, order: Ints, current: Ints, links: Floats) -> None:
    """Exchange two adjacent blocks: of a few random pairs, the one that adds the least setup."""
    n, best, low, middle, high = shop.jobs, 1e300, 0, 0, 0
    for _ in range(1 + below(effort, 12)):
        b = 1 + below(effort, n - 1)
        a, c = b - int((b + 1) ** uniform(effort)), b + int((n - b + 1) ** uniform(effort))
        before = current[a - 1] + 1 if a else 0
        change = links[before, current[b]] - links[before, current[a]]
        change += links[current[c - 1] + 1, current[a]] - links[current[b - 1] + 1, current[b]]
        if c < n:
            change += links[current[b - 1] + 1, current[c]] - links[current[c - 1] + 1, current[c]]
        if change < best:
            best, low, middle, high = change, a, b, c
    for i in range(low, high):
        order[i] = current[low + (i - low + middle - low) % (high - low)]


@kernel
def improve_order(
    shop: Shop, decoder: Decoder, effort: Effort, archive: Archive, cost: Cost,
    cooling: Cooling, current: Ints, links: Floats,
) -> None:  # fmt: skip
    """Anneal the order `current` by insertions, swaps, and destruction with greedy reinsertion.

    If there are `links`, the setups between neighbours in the order, they guide block moves too.
    """
    n, order = shop.jobs, decoder.plan[PRIORITY, 0]
    value, temperature, factor = 1e300, cooling.hot, decay(cooling)
    for step in range(cooling.steps):
        if exhausted(effort, archive):
            return
        for i in range(n):
            order[i] = current[i]
        source, kind = below(effort, n), uniform(effort)
        # Distances are log-uniform: most useful moves are short, but some must be long.
        distance = int(n ** uniform(effort))
        target = (source + (distance if uniform(effort) < 0.5 else n - distance)) % n
        if cost.per_tardiness == 0 and uniform(effort) < _END_SHARE:
            # A makespan is mostly decided by the jobs that fill and empty the shop.
            source, target = int(n ** uniform(effort)) - 1, below(effort, n)
            source = source if uniform(effort) < 0.5 else n - 1 - source
            if uniform(effort) < 0.5:
                source, target = target, source
        if step > 0 and kind < _REBUILD_SHARE and n > _REBUILD_JOBS:
            low = source - _REBUILD_REACH
            for removed in range(_REBUILD_JOBS):
                near = low + below(effort, 2 * _REBUILD_REACH)
                shift(order, max(0, min(near, n - 1 - removed)), n - 1)
            trial = 1e300
            for count in range(n - _REBUILD_JOBS, n):
                high = source + _REBUILD_REACH
                trial = _insert_best(shop, decoder, effort, archive, cost, count, low, high)
        else:
            if step > 0 and kind < 0.5 and len(links) > 2:
                _move_block(shop, effort, order, current, links)
            elif step > 0 and uniform(effort) < 0.5:
                shift(order, source, target)
            elif step > 0:
                order[source], order[target] = order[target], order[source]
            makespan, tardiness = decode(shop, decoder, effort, archive, n)
            trial = price(cost, makespan, tardiness)
        if accepts(effort, cooling, step, trial - value, temperature):
            value = trial
            for i in range(n):
                current[i] = order[i]
        temperature *= factor
