"""When machines work: weekly shifts, less closed periods. Work pauses in between."""

from collections.abc import Iterable, Iterator
from typing import Any

from flowfront.shop.data import ShopData
from flowfront.shop.primitives import Primitive
from flowfront.shop.rules.rule import ByJob, Keys, Rule, begun, is_before
from flowfront.shop.shifts import parse_closed, parse_shifts, written_closed, written_shifts


class Calendars(Rule):
    keys = ("closed", "shifts")
    format, turn, primitives = 2, 3, (Primitive.CALENDAR,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        shifts = parse_shifts("shifts", given["shifts"], "the shop")
        shop.clock.hours("shifts", shifts)
        return {"closed": parse_closed("closed", given["closed"], shop.clock), "shifts": shifts}

    def write(self, shop: ShopData) -> dict[str, Any]:
        closed, shifts = written_closed(shop.closed), written_shifts(shop.shifts or {})
        return {"closed": closed or None, "shifts": shifts or None}

    def features(self, shop: ShopData) -> Iterable[str]:
        owners: list[Any] = [
            shop,
            *(machine for stage in shop.listed_machines for machine in stage),
        ]
        words = {"closed": "closed periods", "shifts": "shifts"}
        return (words[key] for key in self.keys if any(getattr(owner, key) for owner in owners))

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        for op in (op for route in operations for op in route if op.begin < op.end):
            if is_before(op.begin, op.station.calendar.opening(op.begin)):
                yield f"{begun(shop, op)}, when its machine is closed"


RULE = Calendars()
