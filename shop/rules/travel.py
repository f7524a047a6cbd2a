"""The time that a job takes from one machine to the next. It adds to the lag."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.primitives import Primitive, Primitives
from flowfront.shop.rules.rule import (
    ByJob,
    Keys,
    Listing,
    Rule,
    Term,
    Timed,
    begun,
    is_before,
    overlapping,
    refuse_any_order,
)
from flowfront.shop.wording import dated

_KEYS = ("from", "to", "time")
_NAMES = (
    "travel, travel time, travel times, transport, transport time, transport times, "
    "transportation time, transit time, move time, move times, transfer time, transfer times, "
    "transportzeit, transportzeiten, wegezeiten, temps de transport, 运输时间"
)
_SHEET = Listing(
    "travel",
    _NAMES,
    (
        Term("from", "row", "machine", "from, from machine, from stage, origin, source, von", ""),
        Term("to", "row", "machine", "to, to machine, to stage, destination, target, nach", ""),
        Term("time", "row", "time", f"time, duration, minutes, hours, zeit, {_NAMES}", ""),
    ),
    "the time from one machine or stage to the next. A way that is not listed takes none",
)


def full_names(shop: ShopData) -> list[str]:
    """Each machine's, through all stages."""
    pairs = zip(shop.stages, shop.machine_names, strict=True)
    return [f"{stage}/{name}" for stage, names in pairs for name in names]


def travel_between(shop: ShopData, before: Timed, op: Timed) -> float:
    ends = tuple(shop.first_machines[own.stage] + own.machine for own in (before, op))
    return float(shop.rules.get("travel", {}).get(ends, 0.0))


class Travel(Rule):
    keys = ("travel",)
    listings = (_SHEET,)
    primitives = (Primitive.LEAST_DISTANCE, Primitive.MACHINE_CHOICE)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        entries = fields.items("travel", given["travel"] or ())
        index = {name: k for k, name in enumerate(full_names(shop))} if entries else {}
        times: dict[tuple[int, int], float] = {}
        for i, entry in enumerate(entries):
            try:
                ends, time = _way(entry, index)
                if times.setdefault(ends, time) != time:
                    raise InputError(f"this way is listed before, with a time of {times[ends]:g}")
            except InputError as error:
                raise InputError(f"travel[{i}]: {error}") from None
        if not any(times.values()):
            return {}
        refuse_any_order("travel", shop)
        return {"travel": {ends: time for ends, time in sorted(times.items()) if time}}

    def write(self, shop: ShopData) -> dict[str, Any]:
        if "travel" not in shop.rules:
            return {}
        names, ways = full_names(shop), shop.rules["travel"]
        times = zip(ways, fields.or_none(np.array(list(ways.values()))), strict=True)
        return {"travel": [{"from": names[a], "to": names[b], "time": t} for (a, b), t in times]}

    def translate(self, shop: ShopData, into: Primitives) -> None:
        into.travel |= shop.rules.get("travel", {})

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        if not self.features(shop):
            return
        overlaps = overlapping(shop)  # `transfers` checks those
        for route in operations:
            for before, op in (pair for pair in pairwise(route) if not overlaps[pair[0].step]):
                way, free = (
                    travel_between(shop, before, op),
                    before.end + shop.steps.lag[before.step],
                )
                if not is_before(op.begin, free) and is_before(op.begin, free + way):
                    yield (
                        f"travel: {begun(shop, op)}, but needs {way:g} from machine "
                        f"{shop.machine_names[before.stage][before.machine]!r} of stage "
                        f"{shop.stages[before.stage]!r}, and arrives at {dated(shop, free + way)}"
                    )


def _way(entry: Any, index: Mapping[str, int]) -> tuple[tuple[int, int], float]:
    if not isinstance(entry, Mapping) or set(entry) != set(_KEYS):
        example = "{'from': 'Saw/M1', 'to': 'Sand/M2', 'time': 5}"
        raise InputError(f"expected a way, like {example}, got {brief(entry)}")
    names = [fields.label(key, entry[key]) for key in _KEYS[:2]]
    for name in (name for name in names if name not in index):
        raise unknown("machine", name, [*index][:20])
    return (index[names[0]], index[names[1]]), fields.number("time", entry["time"])


RULE = Travel()
