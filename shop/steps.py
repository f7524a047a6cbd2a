"""Every job's steps in one numbering, whether the shop gives routes or a table of times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from flowfront.shop.fields import Floats

Numbers = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Steps:
    """Arrays by step. A job's steps have consecutive numbers, in the order of its route."""

    job: Numbers
    stage: Numbers
    slot: Numbers  # its index in the arrays of its stage's stations; without routes, the job's
    lag: Floats  # the wait after it; 0 after a job's last

    def __len__(self) -> int:
        return len(self.job)

    @cached_property
    def first(self) -> list[int]:
        """`[job]`: its first step, and at the end the count of all."""
        return [0, *np.bincount(self.job).cumsum().tolist()]

    def of_job(self, job: int) -> range:
        return range(self.first[job], self.first[job + 1])

    def at_stage(self, stage: int) -> Numbers:
        return np.flatnonzero(self.stage == stage)

    def number(self, step: int) -> int:
        """Its place in its job's route, from 1."""
        return step - self.first[self.job.item(step)] + 1
