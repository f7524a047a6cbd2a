"""Position-based learning: the setup at position r is scaled by max(r^index, floor)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief

LEARNING_ON = ("setups", "processing", "both")


def parse_rate(field: str, value: object) -> float:
    """A learning rate given as 0.7, "0.7" or "70%"."""
    given = value
    if isinstance(value, str):
        text = value.strip()
        try:
            # Shifting the exponent keeps "70.1%" equal to 0.701, which division would not.
            value = float(text[:-1].strip() + "e-2" if text.endswith("%") else text)
        except ValueError:
            raise InputError(f"{field}: expected 0.7 or 70%, got {brief(value)}") from None
    rate = fields.number(field, value, -math.inf)
    if not 0 < rate <= 1:
        raise InputError(
            f"{field}: must be above 0 and at most 1 (write 0.7 or 70%), got {brief(given)}"
        )
    return rate


def _per_stage(
    field: str, value: Any, stages: int, parse: Callable[[str, Any], float]
) -> tuple[float, ...]:
    if not fields.is_list(value):
        return (parse(field, value),) * stages
    row = fields.items(field, value, stages, "one per stage")
    return tuple(parse(f"{field}[{s}]", cell) for s, cell in enumerate(row))


@dataclass(frozen=True)
class Learning:
    """Each stage's rate, index (log2 of the rate) and floor."""

    rate: tuple[float, ...]
    index: tuple[float, ...]
    floor: tuple[float, ...]

    @classmethod
    def parse(cls, stages: int, rate: Any, index: Any, floor: Any) -> "Learning":
        if rate is not None and index is not None:
            raise InputError("learning_rate and learning_index: give one of them, not both")
        if index is None:
            rates = _per_stage("learning_rate", 1 if rate is None else rate, stages, parse_rate)
            indices = tuple(map(math.log2, rates))
        else:
            indices = _per_stage(
                "learning_index", index, stages, lambda f, v: fields.number(f, v, -1000, 0)
            )
            rates = tuple(2.0**a for a in indices)
        floors = _per_stage("learning_floor", 0 if floor is None else floor, stages, _parse_floor)
        return cls(rates, indices, floors)

    def factors(self, positions: int) -> fields.Floats:
        """`[stage][jobs already on the machine]`: what the next setup is multiplied by."""
        position = np.arange(1.0, positions + 1)
        index, floor = np.array([self.index, self.floor])[:, :, None]
        return np.asarray(np.maximum(position**index, floor))

    def to_dict(self) -> dict[str, Any]:
        """The instance-file keys that give back exactly these indices."""
        keys: dict[str, tuple[float, ...]] = {}
        if tuple(map(math.log2, self.rate)) != self.index:
            keys["learning_index"] = self.index
        elif any(self.index):
            keys["learning_rate"] = self.rate
        if any(self.floor):
            keys["learning_floor"] = self.floor
        return {key: row[0] if len(set(row)) == 1 else list(row) for key, row in keys.items()}


def _parse_floor(field: str, value: object) -> float:
    return fields.number(field, value, 0, 1)
