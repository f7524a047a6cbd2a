"""When each job is released and due, and what its lateness weighs."""

import math
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.fields import Floats
from flowfront.shop.parsing import times_by_job
from flowfront.shop.primitives import Primitive, Primitives
from flowfront.shop.rules.rule import ByJob, Keys, Rule, begun, is_before
from flowfront.shop.wording import dated

_DEFAULTS = {"due": math.inf, "weights": 1.0, "release": 0.0}


class Dates(Rule):
    keys = by_job = tuple(_DEFAULTS)
    format, turn, primitives = 1, 1, (Primitive.LEAST_DISTANCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        n, release = shop.num_jobs, given["release"]
        if release is not None:  # a date before the start means that the job is there
            release = [
                max(shop.clock.time_of(f"release[{j}]", cell), 0)
                if isinstance(cell, date)
                else cell
                for j, cell in enumerate(fields.items("release", release, n, "one per job"))
            ]
        return {
            "due": times_by_job("due", given["due"], n, shop.clock),
            "weights": _per_job("weights", given["weights"], n),
            "release": _per_job("release", release, n),
        }

    def write(self, shop: ShopData) -> dict[str, Any]:
        used = (key for key, default in _DEFAULTS.items() if (getattr(shop, key) != default).any())
        keys = {key: fields.or_none(getattr(shop, key)) for key in used}
        return {**keys, "format": 2 if (shop.due < 0).any() else 1}

    def translate(self, shop: ShopData, into: Primitives) -> None:
        np.maximum(into.earliest, shop.release[shop.steps.job], out=into.earliest)

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        for route, release in zip(operations, shop.release.tolist(), strict=True):
            first = min(route, key=lambda op: op.begin)
            if is_before(first.begin, release):
                yield (f"{begun(shop, first)}, before its release at {dated(shop, release)}")


def _per_job(key: str, value: Any, jobs: int) -> Floats:
    if value is None:
        return np.full(jobs, _DEFAULTS[key])
    return fields.numbers(key, value, jobs, "one per job")


RULE = Dates()
