"""The wanted arrangements of the busiest stage, listed by machines' routes for all threads."""

from threading import Lock

import numpy as np

from flowfront.bounds.ideal import ideal_bound
from flowfront.bounds.ladders import ladders_of
from flowfront.runtime.compiling import Ints
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner
from flowfront.treesearch.kernels.labels import MACHINES, Relaxed, fill_labels, new_labels
from flowfront.treesearch.kernels.levels import Levels
from flowfront.treesearch.kernels.routes import MACHINE, list_arrangements, new_listing
from flowfront.treesearch.kernels.staircases import MOST_POINTS
from flowfront.treesearch.kernels.target import Target

_TICKS = 512  # of the tails, over twice the quick bound on the makespan
# At 20 jobs on one machine, fewer labels make the listing far slower, and more gain nothing.
_MOST_LABELS = 40_000_000
_LABEL_BYTES = 8


def label_room(instance: Instance, room: int) -> tuple[int, int]:
    """How many labels fit in so many bytes, and the bytes; none unless each state can have one."""
    n = instance.num_jobs
    states, index = n << n - 1, 2**n * (4 * n + 8 * min(max(instance.machines), n))
    labels = min((room - index) // _LABEL_BYTES, MOST_POINTS * states, _MOST_LABELS)
    return (labels, index + labels * _LABEL_BYTES) if labels >= states else (0, 0)


class Routes:
    def __init__(self, instance: Instance, shop: Shop, root: Levels, labels: int) -> None:
        relaxed = _relaxed(instance, root)
        self._machines = machines = int(np.diff(shop.first_machine)[relaxed.stage])
        self._stage = shop, relaxed, new_labels(shop.jobs, machines, labels)
        self._listing, self._lock = new_listing(relaxed, machines), Lock()

    def empty(self) -> bool:
        return bool(self._listing.state[MACHINE] < 0)

    def take(self, target: Target, front: Archive, stop: Ints, out: Ints) -> int:
        """Write the next arrangements to `out`, and return how many."""
        with self._lock:
            fill_labels(*self._stage, target, front, stop)  # it returns early only on `stop`
            return list_arrangements(*self._stage, self._listing, target, front, stop, out)

    def corners(self) -> list[Corner]:
        """One that covers every wanted schedule, once the labels are filled."""
        _, relaxed, labels = self._stage
        if labels.done[MACHINES] < len(labels.least):
            return []
        others = relaxed.jobs & relaxed.jobs - 1 if self._machines > 1 else 0
        rests = np.flatnonzero(np.arange(others + 1) & ~others == 0)
        own, shared = labels.least[0, relaxed.jobs ^ rests].astype(float), labels.least[-1, rests]
        span, excess = np.maximum(own, shared)[:, 0].min(), (own + shared)[:, 1].min()
        corner = Corner(max(relaxed.makespan, float(span)), relaxed.tardiness + float(excess))
        return [corner] if span < np.inf else []


def _relaxed(instance: Instance, root: Levels) -> Relaxed:
    """A job that leaves early finds later machines with little learning, so its tail is long."""
    stage, completions = int(root.stage[0]), root.heads[0, -1]
    tick = 2 * ideal_bound(instance).makespan / _TICKS or 1.0
    ends = leaves = np.tile(np.arange(1, _TICKS + 1) * tick, (instance.num_jobs, 1))
    for kinds in ladders_of(instance).stages[stage + 1 :]:
        for kind in kinds:  # one, unless no job comes there
            jobs, leaves = kind.station.jobs, leaves.copy()
            by_rung = leaves[jobs] + kind.passage[:, jobs, None]
            leaves[jobs] = np.maximum(by_rung, kind.since[:, jobs, None]).min(axis=0)
    tails = leaves - ends
    tails[:, -1] = 0  # it stands for all later times
    return Relaxed(
        stage=stage,
        jobs=int(instance.visits[:, stage] @ (1 << np.arange(instance.num_jobs))),
        heads=root.heads[0, stage].copy(),
        tails=np.maximum(tails, root.tails[0, stage, :, None]),
        per_tick=1 / tick,
        excess_from=np.maximum(completions, instance.due),
        makespan=float(completions.max()),
        tardiness=float(instance.weights @ np.maximum(completions - instance.due, 0)),
    )
