"""What work that has begun means for the rest of a plan. Replanning sets this, and no file does."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from flowfront.shop.calendar import Span
from flowfront.shop.data import ShopData
from flowfront.shop.primitives import Entry, Primitive, Primitives
from flowfront.shop.rules.rule import ByJob, Keys, Rule, begun, is_before
from flowfront.shop.wording import dated


class Carried(NamedTuple):
    entries: list[Entry]
    busy: Mapping[str, list[Span]]  # by the name of a resource
    queued: Mapping[str, list[int]]  # likewise: the entries' steps, which wait in it


class UnderWay(Rule):
    turn = 10  # after the rules whose resources it takes
    primitives = (Primitive.LEAST_DISTANCE, Primitive.GREATEST_DISTANCE, Primitive.RESOURCE)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        return {}

    def write(self, shop: ShopData) -> dict[str, Any]:
        """For the fingerprint, by which bounds are cached. It cannot be read back."""
        return {"under_way": shop.rules.get("under_way")}

    def features(self, shop: ShopData) -> Iterable[str]:
        return ["work under way"] * ("under_way" in shop.rules)

    def translate(self, shop: ShopData, into: Primitives) -> None:
        if carried := shop.rules.get("under_way"):
            into.entries += carried.entries
            into.resources = [
                own._replace(
                    steps=[*own.steps, *carried.queued.get(own.name, ())],
                    busy=tuple(carried.busy.get(own.name, ())),
                )
                for own in into.resources
            ]

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        """The evaluator enforces all but this, which is like a deadline."""
        for entry in shop.rules["under_way"].entries if "under_way" in shop.rules else ():
            op = operations[shop.steps.job[entry.distance.after]][0]
            if is_before(latest := entry.end + entry.distance.most, op.begin):
                yield f"max_waits: {begun(shop, op)}, but may wait only until {dated(shop, latest)}"


RULE = UnderWay()
