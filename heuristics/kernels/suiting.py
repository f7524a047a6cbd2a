"""Drawing a machine for a job, more often one on which it is quick."""

import numpy as np

from flowfront.runtime.compiling import Ints, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.packed import PROCESSING, Shop
from flowfront.runtime.kernels.state import Effort, below, signed

_DRAWS = 56
_BLIND_DRAWS = 8  # so that no machine is left out
_STEEPNESS = 3
_OVERHEAD = 0.3  # of a mean processing time, for what else a job takes on any machine


def suited_machines(shop: Shop) -> Ints:
    """`[stage, job, draw]`: machines within the stage. There are no draws if all are alike."""
    suited = np.zeros((shop.stages, shop.jobs, _DRAWS if shop.real else 0), np.uint16)
    if shop.real is None:
        return suited
    for stage, own in enumerate(np.split(shop.real.by_job, shop.first_machine[1:-1])):
        times = own[:, PROCESSING].T
        mean = times[np.isfinite(times)].mean() if np.isfinite(times).any() else 0.0
        shares = ((times / (mean or 1.0) + _OVERHEAD) ** -_STEEPNESS).cumsum(axis=1)
        for draw in range(_DRAWS):
            suited[stage, :, draw] = (shares < (draw + 0.5) / _DRAWS * shares[:, -1:]).sum(axis=1)
    return suited


@inlined
def draw_machine(suited: Ints, effort: Effort, stage: int, job: int, count: int) -> int:
    draw = below(effort, _DRAWS + _BLIND_DRAWS) if suited.shape[2] else _DRAWS
    return signed(suited[u(stage), u(job), u(draw)]) if draw < _DRAWS else below(effort, count)
