"""What a delay costs at each place of a schedule that the beam built."""

import math

from flowfront.heuristics.kernels.beam import ARRIVAL, FREE, WHERE
from flowfront.heuristics.kernels.sketch import Sketch
from flowfront.runtime.compiling import Ints, kernel
from flowfront.shop.fields import Floats


@kernel
def trace_delays(
    sketch: Sketch, order: Ints, steps: Floats, at_ends: Floats, softness: float,
    by_machine: Floats, crossing: Floats, onward: Floats, through: Floats,
) -> None:  # fmt: skip
    """Send the price of each job's end back along the paths that are critical, or nearly so.

    By level and stage, `crossing` receives the price of the machines' time after the job, `onward`
    that of the job's own time after the stage, and `through` that of the operation's length.
    """
    for level in range(sketch.jobs - 1, -1, -1):
        price = at_ends[level]
        for stage in range(len(sketch.visits) - 1, -1, -1):
            for machine in range(sketch.first_machine[stage], sketch.first_machine[stage + 1]):
                crossing[level, stage] += by_machine[machine]
            onward[level, stage] = price
            if sketch.visits[stage, order[level]]:
                step = steps[level, stage]
                through[level, stage] = price = price + by_machine[int(step[WHERE])]
                share = 0.5 + 0.5 * math.tanh((step[FREE] - step[ARRIVAL]) / softness)
                by_machine[int(step[WHERE])] = price * share
                price *= 1 - share
