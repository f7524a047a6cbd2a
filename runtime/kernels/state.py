"""What a searching kernel is given besides the shop: a cost, and one thread's effort."""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, inlined
from flowfront.shop.fields import Floats


class Cost(NamedTuple):
    """A direction of search: a weight for each objective, and a steeper one past a cap."""

    per_makespan: float
    per_tardiness: float
    makespan_cap: float = np.inf
    tardiness_cap: float = np.inf
    per_excess_makespan: float = 0.0
    per_excess_tardiness: float = 0.0
    finish_line: float = np.inf  # see `pressure`
    per_overrun: float = 0.0


class Effort(NamedTuple):
    random: Ints  # the generator's one word
    evaluations: Ints  # [made, allowed]
    stop: Ints


@inlined
def signed(value: int) -> int:
    """As a 64-bit integer, since Numba compiles a helper again for each type that it is given."""
    return int(np.int64(value))


@inlined
def price(cost: Cost, makespan: float, tardiness: float) -> float:
    return (
        cost.per_makespan * makespan
        + cost.per_tardiness * tardiness
        + cost.per_excess_makespan * max(0.0, makespan - cost.makespan_cap)
        + cost.per_excess_tardiness * max(0.0, tardiness - cost.tardiness_cap)
    )


@inlined
def pressure(cost: Cost, completions: Floats, tails: Floats) -> float:
    """A cost on every job that ends near the makespan, which alone sees only the last one."""
    overrun = 0.0
    for job in range(len(tails) if cost.per_overrun else 0):
        overrun += max(0.0, completions[job] + tails[job] - cost.finish_line)
    return cost.per_overrun * overrun


@inlined
def uniform(effort: Effort) -> float:
    """A draw from [0, 1) by SplitMix64, whose stream does not depend on the library's version."""
    effort.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = effort.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inlined
def below(effort: Effort, limit: int) -> int:
    return int(uniform(effort) * limit)


@inlined
def shift(order: Ints, source: int, target: int) -> None:
    """Move one item, closing the gap behind it."""
    job = order[source]
    step = 1 if target > source else -1
    while source != target:
        order[source] = order[source + step]
        source += step
    order[target] = job
