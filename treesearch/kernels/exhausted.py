"""The ends of nodes whose search is over. A node that ends no job sooner can do no better.

Only nodes with every stage up to their anchor arranged are kept, since only their ends are exact.
"""

from typing import NamedTuple

from flowfront.runtime.compiling import Ints, inlined
from flowfront.shop.fields import Floats

_SAME = 1 - 1e-13  # the same end, summed in another order


class Exhausted(NamedTuple):
    ends: Floats  # [anchor, slot, job]: a ring, of which the newest is looked at first
    added: Ints  # [anchor]: how many were ever kept


@inlined
def keep(exhausted: Exhausted, anchor: int, ends: Floats) -> None:
    slot = exhausted.added[anchor] & exhausted.ends.shape[1] - 1
    for job in range(len(ends)):
        exhausted.ends[anchor, slot, job] = ends[job]
    exhausted.added[anchor] += 1


@inlined
def is_dominated(exhausted: Exhausted, anchor: int, ends: Floats, most: int) -> bool:
    """By one of the `most` newest. That one moves up, since it is likely to serve again."""
    kept, count, n = exhausted.ends[anchor], exhausted.added[anchor], len(ends)
    mask = len(kept) - 1
    for age in range(min(len(kept), most, int(count))):
        own, job = kept[count - 1 - age & mask], 0
        while job < n and own[job] * _SAME <= ends[job]:
            job += 1
        if job == n:
            newer = kept[count - 1 - age // 8 & mask]
            for job in range(n):
                own[job], newer[job] = newer[job], own[job]
            return True
    return False
