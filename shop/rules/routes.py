"""Each job's own list of steps, as in a job shop. A stage may come twice."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from flowfront.shop import fields, limits
from flowfront.shop.changeovers import with_words
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.primitives import Primitive
from flowfront.shop.records import Step
from flowfront.shop.rules.rule import Keys, Rule

_STEP_KEYS = [key for key in Step.__dataclass_fields__ if key != "_"]


class Routes(Rule):
    """The order of a job's steps is translated and checked as for `processing`."""

    keys = by_job = ("routes",)
    turn, primitives = 0, (Primitive.MACHINE_CHOICE, Primitive.LEAST_DISTANCE)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        if given["routes"] is None:
            return {}
        listed = [fields.items(f"routes[{j}]", row) for j, row in enumerate(given["routes"])]
        if (count := sum(map(len, listed))) > limits.MAX_STEPS:
            raise InputError(f"routes: a shop has up to {limits.MAX_STEPS:,} steps, got {count:,}")
        stages = {name: s for s, name in enumerate(shop.stages)}
        routes, totals = [], np.full((shop.num_jobs, shop.num_stages), np.nan)
        for j, entries in enumerate(listed):
            if not entries:
                raise InputError(f"routes[{j}]: the job {shop.jobs[j]!r} has no step")
            route = []
            for i, entry in enumerate(entries):
                try:
                    route.append(step := _step(entry, stages, shop.machines))
                except InputError as error:
                    raise InputError(f"routes[{j}][{i}]: {error}") from None
                times: Any = step.time if isinstance(step.time, tuple) else [step.time]
                least, before = (
                    min(t for t in times if t is not None),
                    totals[j, stages[step.stage]],
                )
                totals[j, stages[step.stage]] = least if math.isnan(before) else before + least
            routes.append(tuple(route))
        return {"routes": tuple(routes), "processing": totals, "machine_times": {}}

    def write(self, shop: ShopData) -> dict[str, Any]:
        return {"routes": [list(map(_written, route)) for route in shop.routes] or None}

    def features(self, shop: ShopData) -> Iterable[str]:
        return ["routes"] * bool(shop.routes)


def _step(entry: Any, stages: Mapping[str, int], counts: tuple[int, ...]) -> Step:
    """With one number as its time, or else a tuple by machine that has None where it is barred."""
    if isinstance(entry, Mapping):
        for key in entry:
            if key not in _STEP_KEYS:
                raise unknown("key", key, _STEP_KEYS)
        for key in ("stage", "time"):
            if entry.get(key) is None:
                raise InputError(f"{key}: this key is required")
        entry = Step(**entry)
    if not isinstance(entry, Step):
        raise InputError(f"expected a step, like {{'stage': 'Cut', 'time': 5}}, got {brief(entry)}")
    if entry.stage not in stages:
        raise unknown("stage", entry.stage, stages)
    time: Any = entry.time
    if not fields.is_list(time):
        time = fields.number("time", time)
    else:
        own = fields.numbers(
            "time", with_words(time), counts[stages[entry.stage]], "one per machine", np.nan
        )
        if np.isnan(own).all():
            raise InputError(f"time: no machine of stage {entry.stage!r} can do this step")
        time = own.item(0) if (own == own[0]).all() else tuple(fields.or_none(own))
    return entry if type(entry.time) is float else replace(entry, time=time)


def _written(step: Step) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, float):
            return int(value) if value.is_integer() else value
        return list(value) if isinstance(value, tuple) else value

    values = {key: getattr(step, key) for key in _STEP_KEYS}
    return {key: plain(value) for key, value in values.items() if value is not None}


RULE = Routes()
