"""The settings of the paper's algorithms: Table 6 and the stopping rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import Instance


@dataclass(frozen=True)
class Parameters:
    population: int = 100  # N
    min_flows: int = 5  # k
    max_subflows: int = 15  # nf
    searches: int = 10  # ns
    reassignment: float = 0.25  # r
    evaporation: float = 0.75  # u: a stalled flow is replaced when a draw is above it
    crossover: float = 0.79  # Pc
    mutation: float | None = None  # Pm; None is 1 / jobs
    literal_reassignment: bool = False  # reassign when a draw is above r, as step 5 words it

    @classmethod
    def parse(cls, changes: Mapping[str, Any]) -> "Parameters":
        """Table 6 with some values changed."""
        if not isinstance(changes, Mapping):
            raise InputError(f"parameters: expected names with values, got {brief(changes)}")
        counts = {"population": 5000, "min_flows": 5000, "max_subflows": 100, "searches": 10_000}
        checked: dict[str, Any] = {}
        for key, value in changes.items():
            if key not in cls.__dataclass_fields__:
                raise unknown("parameter", key, cls.__dataclass_fields__)
            if key in counts:
                checked[key] = fields.whole(key, value, 1, counts[key])
            elif key == "literal_reassignment":
                if not isinstance(value, bool):
                    raise InputError(f"{key}: expected true or false, got {brief(value)}")
                checked[key] = value
            elif key != "mutation" or value is not None:
                checked[key] = fields.number(key, value, 0, 1)
        return cls(**checked)


def paper_seconds(instance: Instance) -> float:
    """The paper's stopping rule: 3 · n² · (mean machines a stage) milliseconds."""
    return 0.003 * instance.num_jobs**2 * sum(instance.machines) / instance.num_stages
