"""One machine's cheapest route through its jobs, when each job that it takes earns a price."""

import numpy as np

from flowfront.runtime.compiling import Ints, kernel
from flowfront.shop.fields import Floats


@kernel
def cheapest_route(
    setups: Floats, times: Floats, factors: Floats, edges: Floats, prices: Floats, costs: Floats,
    before: Ints, taken: Floats,
) -> float:  # fmt: skip
    """The least length less prices; 0 for the empty route. `taken` counts the jobs on it.

    `setups` is `[job, predecessor]` and `factors[position]` has those for setups and processing.
    `edges[0]` is each job's end if it comes first, and `edges[1]` its tail if it comes last. A job
    may come twice, but not with only one other in between. For that, `costs[position, rank, job]`
    and `before` keep the best two ways to it, which differ in their predecessors.
    """
    jobs, best, last, length = len(times), 0.0, -1, 0
    for position in range(len(factors)):
        for job in range(jobs):
            one, two, from_one, from_two = np.inf, np.inf, -1, -1
            if position == 0:
                one = edges[0, job] - prices[job]
            else:
                own, factor = times[job] * factors[position, 1] - prices[job], factors[position, 0]
                for other in range(jobs):
                    cost = own + setups[job, other] * factor
                    if cost + costs[position - 1, 0, other] < two:
                        cost += costs[
                            position - 1, int(before[position - 1, 0, other] == job), other
                        ]
                        if cost < one:
                            one, two, from_one, from_two = cost, one, other, from_one
                        elif cost < two:
                            two, from_two = cost, other
            costs[position, 0, job], before[position, 0, job] = one, from_one
            costs[position, 1, job], before[position, 1, job] = two, from_two
            if one + edges[1, job] < best:
                best, last, length = one + edges[1, job], job, position + 1
    following = -2
    for position in range(length - 1, -1, -1):
        taken[last] += 1
        following, last = last, before[position, int(before[position, 0, last] == following), last]
    return best
