"""An instance as the arrays that kernels read."""

from typing import NamedTuple

import numpy as np

from flowfront.search.compiling import Ints
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance


class Shop(NamedTuple):
    """An instance as arrays. Machines are numbered through all stages."""

    jobs: int
    stages: int
    first_machine: Ints  # [stage], and the total at the end
    processing: Floats  # [stage, job]; negative where skipped
    setups: Floats
    factors: Floats
    due: Floats
    weights: Floats
    release: Floats
    tails: Floats  # added to completions; 0 unless this stands for one stage of a larger shop
    next_stage: Ints  # [stage + 1, job]: the next one visited, or `stages`; row 0 is the first
    has_setups: bool
    anticipatory: bool


def pack(instance: Instance) -> Shop:
    n, g = instance.num_jobs, instance.num_stages
    next_stage = np.full((g + 1, n), g, np.uint16)
    for stage in reversed(range(g)):
        next_stage[stage] = np.where(instance.visits[:, stage], stage, next_stage[stage + 1])
    return Shop(
        jobs=n,
        stages=g,
        first_machine=np.cumsum([0, *(min(count, n) for count in instance.machines)]),
        processing=np.nan_to_num(instance.processing, nan=-1).T.copy(),
        setups=instance.setups,
        factors=instance.factors,
        due=instance.due,
        weights=instance.weights,
        release=instance.release,
        tails=np.zeros(n),
        next_stage=next_stage,
        has_setups=bool(instance.setups.any()),
        anticipatory=instance.anticipatory,
    )


def stage_loads(shop: Shop) -> Floats:
    return np.asarray(np.maximum(shop.processing, 0).sum(axis=1) / np.diff(shop.first_machine))
