"""Rescaling a shop into the range where the solvers' absolute tolerances work."""

import math

from flowfront.heuristics.construct import dispatch_by_due_date
from flowfront.shop.goal import Corner
from flowfront.shop.instance import Instance
from flowfront.shop.limits import MAX_VALUE

_RESOLUTION = 1e-7  # of a typical makespan
_LEAST_RESOLUTION = 2e-5  # in the model's units, well above the solvers' tolerances


class Units:
    """Factors are powers of two, so that scaling rounds nothing. Most shops need none."""

    def __init__(self, instance: Instance, rescale: bool) -> None:
        horizon = dispatch_by_due_date(instance).makespan or 1.0
        heaviest = float(instance.weights.max()) or 1.0
        self.time = self.per_weight = 1.0
        if rescale and not 200 <= horizon <= 5000:
            self.time = 2.0 ** round(math.log2(horizon / 1000))
        if rescale and not 1 <= heaviest <= 10:
            self.per_weight = 2.0 ** math.floor(math.log2(heaviest))
        self.instance = instance
        if (self.time, self.per_weight) != (1, 1):

            def scaled(values: list[float]) -> list[float | None]:
                return [min(v / self.time, MAX_VALUE) if math.isfinite(v) else None for v in values]

            self.instance = instance.replace(
                processing=[scaled(row) for row in instance.processing.tolist()],
                setups=[[scaled(row) for row in stage] for stage in instance.setups.tolist()],
                due=scaled(instance.due.tolist()),
                release=instance.release / self.time,
                weights=instance.weights / self.per_weight,
            )
        step = max(_RESOLUTION * horizon / self.time, _LEAST_RESOLUTION)
        self.resolution = Corner(step, step * max(1.0, heaviest / self.per_weight))

    def to_shop(self, corner: Corner) -> Corner:
        return Corner(corner.makespan * self.time, corner.tardiness * self.time * self.per_weight)

    def to_model(self, corner: Corner) -> Corner:
        return Corner(corner.makespan / self.time, corner.tardiness / self.time / self.per_weight)

    def weight(self, alpha: float) -> tuple[float, float]:
        """The model's weight for α, and the factor from the model's objective to the shop's."""
        total = alpha + (1 - alpha) * self.per_weight
        return alpha / total, total * self.time
