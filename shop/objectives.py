"""The objectives that the evaluator can measure on any schedule."""

import re
from collections.abc import Callable
from operator import attrgetter

from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.schedule import Schedule

STANDARD = ("makespan", "tardiness")
MEASURES: dict[str, Callable[[Schedule], float]] = {
    name: attrgetter(name) for name in (*STANDARD, "setup_time", "flow_time", "late_jobs")
}


def measure_named(name: str) -> str:
    """The key in `MEASURES` for a spelling such as "setup-time" or "total setup time"."""
    key = re.sub(r"[\s-]+", "_", name.strip().lower()).removeprefix("total_")
    if key not in MEASURES:
        raise unknown("objective", name, MEASURES)
    return key


def parse_measures(names: object) -> tuple[str, ...]:
    """Two different ready-made objectives, from a list or from text with a comma."""
    given = names.split(",") if isinstance(names, str) else names
    if (
        not isinstance(given, list | tuple)
        or len(given) != 2
        or not all(isinstance(name, str) for name in given)
    ):
        raise InputError(f"objectives: expected two of {', '.join(MEASURES)}; got {brief(names)}")
    first, second = map(measure_named, given)
    if first == second:
        raise InputError(f"objectives: {first!r} is given twice")
    return first, second


def axis_labels(names: tuple[str, ...]) -> tuple[str, ...]:
    return ("makespan", "total tardiness") if names == STANDARD else names
