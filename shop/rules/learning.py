"""Work that gets quicker with a machine's experience."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.errors import unknown
from flowfront.shop.learning import LEARNING_ON, Learning
from flowfront.shop.primitives import Primitive
from flowfront.shop.rules.rule import Keys, Rule


class WorkerLearning(Rule):
    """The learned times are checked with each machine's work, in `machines`."""

    keys = ("learning_rate", "learning_index", "learning_floor", "learning_on", "learning_gain")
    format, turn, primitives = 2, 5, (Primitive.SEQUENCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        rate, index, floor, on, gain = (given[key] for key in self.keys)
        if not isinstance(on, str) or on not in LEARNING_ON:
            raise unknown("learning_on", on, LEARNING_ON)
        return {
            "learning": Learning.parse(shop.num_stages, rate, index, floor),
            "learning_on": on,
            "learning_gain": _gain(gain, shop.num_jobs),
        }

    def write(self, shop: ShopData) -> dict[str, Any]:
        keys, gain = shop.learning.to_dict(), shop.learning_gain
        if shop.learning_on != "setups":
            keys["learning_on"] = shop.learning_on
        if gain != "jobs":
            keys["learning_gain"] = (
                gain if isinstance(gain, str) else fields.or_none(np.array(gain))
            )
        return keys

    def features(self, shop: ShopData) -> Iterator[str]:
        if shop.learning_on != "setups":
            yield "learning on processing"
        if shop.learning_gain != "jobs":
            yield "learning by time or experience"


def _gain(value: Any, jobs: int) -> str | tuple[float, ...]:
    if isinstance(value, str):
        if value not in ("jobs", "time"):
            raise unknown("learning_gain", value, ("jobs", "time"))
        return value
    return tuple(fields.numbers("learning_gain", value, jobs, "one per job").tolist())


RULE = WorkerLearning()
