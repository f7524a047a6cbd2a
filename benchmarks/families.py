"""Shops of the public families, drawn by the recipes that their authors published.

The published files are few and serve for reporting. These are as many as tuning needs.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import flowfront as ff


class Family(NamedTuple):
    draw: Callable[[Generator], ff.Instance]
    alpha: float  # 1 for makespan, 0 for tardiness


def _times(rng: Generator, *shape: int) -> NDArray[Any]:
    return rng.integers(1, 100, shape)


def _setups(rng: Generator, machines: int, jobs: int) -> NDArray[Any]:
    """Up to 10, 50, 100 or 125% of the longest processing time, and none for a first job."""
    setups = rng.integers(1, rng.choice([9, 49, 99, 124]) + 1, (machines, jobs + 1, jobs))
    setups[:, 0] = 0
    return setups


def _naderi(rng: Generator) -> ff.Instance:
    """Naderi, Ruiz and Roshanaei (2023)."""
    jobs, stages = rng.choice([50, 100, 150, 200]), rng.choice([5, 10])
    return ff.Instance([int(rng.integers(3, 6))] * stages, _times(rng, jobs, stages))


def _cicirello(rng: Generator) -> ff.Instance:
    """Cicirello (2003), with the makespan estimate of Lee, Bhaskaran and Pinedo (1997)."""
    jobs, tightness = 60, rng.choice([0.3, 0.6, 0.9])
    spread, mean_setup = rng.choice([0.25, 0.75]), rng.choice([25, 75])
    makespan = jobs * (100 + 0.3 * mean_setup)
    middle = (1 - tightness) * makespan
    early = rng.uniform(middle * (1 - spread), middle, jobs)
    late = rng.uniform(middle, middle + (makespan - middle) * spread, jobs)
    return ff.Instance(
        [1],
        rng.integers(50, 151, (jobs, 1)),
        setups=rng.integers(0, 2 * mean_setup + 1, (1, jobs + 1, jobs)),
        due=np.where(rng.random(jobs) < tightness, early, late).round(),
        weights=rng.integers(0, 11, jobs),
    )


def _flow_shop_times(rng: Generator) -> NDArray[Any]:
    return _times(rng, rng.choice([20, 50, 100]), rng.choice([5, 10, 20]))


def _taillard(rng: Generator) -> ff.Instance:
    """Taillard (1993)."""
    times = _flow_shop_times(rng)
    return ff.Instance([1] * times.shape[1], times)


def _sdst_taillard(rng: Generator) -> ff.Instance:
    """Ruiz, Maroto and Alcaraz (2005)."""
    times = _flow_shop_times(rng)
    jobs, stages = times.shape
    return ff.Instance([1] * stages, times, setups=_setups(rng, stages, jobs), anticipatory=True)


def _vallada_tardiness(rng: Generator) -> ff.Instance:
    """Vallada, Ruiz and Minella (2008), around Taillard's lower bound on the makespan."""
    times = _times(rng, rng.choice([50, 150]), rng.choice([10, 30]))
    heads = times.cumsum(axis=1) - times
    tails = times.sum(axis=1, keepdims=True) - times - heads
    by_machine = heads.min(axis=0) + times.sum(axis=0) + tails.min(axis=0)
    bound = max(by_machine.max(), times.sum(axis=1).max())
    tightness, spread = rng.choice([0.2, 0.4, 0.6]), rng.choice([0.2, 0.6, 1.0])
    due = bound * (1 - tightness + spread * rng.uniform(-0.5, 0.5, len(times)))
    return ff.Instance([1] * times.shape[1], times, due=due.round().clip(0))


def _vallada_ruiz(rng: Generator) -> ff.Instance:
    """Vallada and Ruiz (2011)."""
    jobs, count = rng.choice([50, 100, 150]), rng.choice([10, 15, 20])
    machines = [ff.Machine(setups=own.tolist()) for own in _setups(rng, count, jobs)]
    return ff.Instance([machines], _times(rng, jobs, 1, count).tolist())


FAMILIES = {
    "naderi-2023": Family(_naderi, 1.0),
    "cicirello": Family(_cicirello, 0.0),
    "taillard": Family(_taillard, 1.0),
    "sdst-taillard": Family(_sdst_taillard, 1.0),
    "vallada-tardiness": Family(_vallada_tardiness, 0.0),
    "vallada-ruiz": Family(_vallada_ruiz, 1.0),
}


def draw(family: str, seed: int) -> ff.Instance:
    return FAMILIES[family].draw(np.random.default_rng(seed))
