"""The one compiled timing step, and the least durations that compiled bounds build on."""

from flowfront.search.compiling import Index, inlined
from flowfront.search.kernels.packed import Shop


@inlined
def timed(
    shop: Shop, stage: int, row: Index, load: Index, free: float, arrival: float, job: int
) -> tuple[float, float]:
    """When the job's processing starts and ends, after the job `row - 1` and `load` jobs in all."""
    setup = shop.setups[stage, row, job] * shop.factors[stage, load] if shop.has_setups else 0.0
    start = _start(shop, free, arrival, setup)
    return start, start + shop.processing[stage, job]


@inlined
def least_end(
    shop: Shop, stage: int, load: Index, setup: float, free: float, arrival: float, job: int
) -> float:
    """The earliest end after `load` jobs, if the setup before learning is at least `setup`."""
    start = _start(shop, free, arrival, setup * shop.factors[stage, load])
    return float(start + shop.processing[stage, job])


@inlined
def least_work(shop: Shop, stage: int, row: Index, load: Index, job: int) -> float:
    """The least time for which the job then occupies the machine."""
    return float(
        shop.setups[stage, row, job] * shop.factors[stage, load] + shop.processing[stage, job]
    )


@inlined
def _start(shop: Shop, free: float, arrival: float, setup: float) -> float:
    return max(free + setup, arrival) if shop.anticipatory else max(free, arrival) + setup
