"""How a result's two objectives are named and shown."""

from typing import NamedTuple

from flowfront.shop.objectives import OBJECTIVES
from flowfront.shop.result import Result

_NOT_TIMES = {"late_jobs": "count", "cost": "number"}


class Shown(NamedTuple):
    name: str
    kind: str  # "length" of time, "count", "number", or a user's "own"


def shown_objectives(result: Result) -> list[Shown]:
    """A ready-made one goes by its words. Of a user's own, only the name is known."""
    keys = result.options.get("objectives")
    return [
        Shown(name.replace("_", " "), _NOT_TIMES.get(name, "length"))
        if name in OBJECTIVES and isinstance(keys, list) and name in keys
        else Shown(name, "own")
        for name in result.objectives
    ]
