"""The temperatures and the acceptance rule of simulated annealing."""

import math
from typing import NamedTuple

from flowfront.runtime.compiling import inlined
from flowfront.shop.fields import Floats


class Cooling(NamedTuple):
    """`steps` moves at a temperature falling from `hot` to `cold`; 0 accepts no worse move."""

    steps: int
    hot: float
    cold: float
    rises: Floats  # receives the cost change of the first moves, to set temperatures by


@inlined
def decay(cooling: Cooling) -> float:
    return float((cooling.cold / cooling.hot) ** (1 / cooling.steps)) if cooling.hot > 0 else 0.0


@inlined
def passes(rise: float, temperature: float, draw: float) -> bool:
    """`draw` is uniform."""
    return rise <= 0 or (rise < 16 * temperature and draw < math.exp(-rise / temperature))
