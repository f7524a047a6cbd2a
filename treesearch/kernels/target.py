"""Which pairs of objective values would still improve the answer."""

from typing import NamedTuple

from flowfront.runtime.compiling import inlined
from flowfront.runtime.kernels.archive import Archive, is_covered
from flowfront.shop.fields import Floats


class Target(NamedTuple):
    max_makespan: float
    max_tardiness: float
    alphas: Floats  # none for the whole front
    cutoffs: Floats  # the least weighted sum so far, by weight


@inlined
def wanted(target: Target, front: Archive, makespan: float, tardiness: float) -> bool:
    """False also for everything that the pair covers, so a lower bound that fails cuts its node.

    Ties with a cutoff stay wanted, which makes the answers at weights 0 and 1 non-dominated.
    """
    if makespan > target.max_makespan or tardiness > target.max_tardiness:
        return False
    useful = len(target.alphas) == 0
    for i in range(len(target.alphas)):
        value = target.alphas[i] * makespan + (1 - target.alphas[i]) * tardiness
        useful |= value <= target.cutoffs[i] * (1 + 1e-11) + 1e-9
    return useful and not is_covered(front, makespan, tardiness)


@inlined
def lower_cutoffs(target: Target, front: Archive) -> None:
    for point in range(front.size[0]):
        makespan, tardiness = front.makespan[point], front.tardiness[point]
        if makespan <= target.max_makespan and tardiness <= target.max_tardiness:
            for i in range(len(target.alphas)):
                value = target.alphas[i] * makespan + (1 - target.alphas[i]) * tardiness
                target.cutoffs[i] = min(target.cutoffs[i], value)
