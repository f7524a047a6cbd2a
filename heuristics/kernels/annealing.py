"""The acceptance rule shared by the searches over job orders and over full schedules."""

import math
from typing import NamedTuple

from flowfront.search.compiling import inlined
from flowfront.search.kernels.state import Effort, uniform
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
def accepts(effort: Effort, cooling: Cooling, step: int, rise: float, temperature: float) -> bool:
    if step < len(cooling.rises):
        cooling.rises[step] = rise
    if rise <= 0:
        return True
    return rise < 16 * temperature and uniform(effort) < math.exp(-rise / temperature)
