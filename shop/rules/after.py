"""Jobs that begin only when others are complete, as an assembly after its parts."""

from collections.abc import Container, Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import Any

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError, unknown
from flowfront.shop.primitives import Distance, Primitive, Primitives
from flowfront.shop.rules.rule import ByJob, Keys, Rule, Term, is_before
from flowfront.shop.wording import dated

_HEADINGS = "after, after job, after jobs, predecessor, predecessors, depends on, vorgänger"


class After(Rule):
    keys = by_job = ("after",)
    terms = (
        Term("after", "job", "jobs", _HEADINGS, "the jobs that must be complete before it begins"),
    )
    primitives = (Primitive.LEAST_DISTANCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        if given["after"] is None:
            return {}
        index, earlier = {name: j for j, name in enumerate(shop.jobs)}, []
        for j, entry in enumerate(
            fields.items("after", given["after"], shop.num_jobs, "one per job")
        ):
            where = f"after[{j}]"
            names = [
                fields.label(where, name)
                for name in fields.items(where, () if entry is None else entry)
            ]
            if stray := [name for name in names if name not in index]:
                raise InputError(f"{where}: {unknown('job', stray[0], shop.jobs[:20])}")
            earlier.append(tuple(index[name] for name in dict.fromkeys(names)))
        try:
            TopologicalSorter(dict(enumerate(earlier))).prepare()
        except CycleError as error:
            circle = " after ".join(repr(shop.jobs[job]) for job in reversed(error.args[1]))
            raise InputError(f"after: these jobs wait for each other: {circle}") from None
        return {"after": tuple(earlier) if any(earlier) else None}

    def write(self, shop: ShopData) -> dict[str, Any]:
        earlier = shop.rules.get("after", ())
        return {"after": [[shop.jobs[job] for job in own] for own in earlier] or None}

    def among(self, keys: dict[str, Any], jobs: Container[str]) -> None:
        if "after" in keys:
            keys["after"] = [[name for name in own if name in jobs] for own in keys["after"]]

    def features(self, shop: ShopData) -> Iterable[str]:
        return ["jobs after others"] * ("after" in shop.rules)

    def translate(self, shop: ShopData, into: Primitives) -> None:
        # Within its job, a first step waits for none, and none waits for a last step.
        followed, waiting = (
            {d[end] for d in into.distances if d.rule == "routes"} for end in (0, 1)
        )
        for job, earlier in enumerate(shop.rules.get("after", ())):
            firsts = [step for step in shop.steps.of_job(job) if step not in waiting]
            lasts = [s for other in earlier for s in shop.steps.of_job(other) if s not in followed]
            into.distances += (Distance(*pair, 0.0, "after") for pair in product(lasts, firsts))

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        for job, earlier in enumerate(shop.rules.get("after", ())):
            begin = min(op.begin for op in operations[job])
            for other in earlier:
                if is_before(begin, end := max(op.end for op in operations[other])):
                    yield (
                        f"after: job {shop.jobs[job]!r} begins at {dated(shop, begin)}, before "
                        f"{shop.jobs[other]!r} is complete at {dated(shop, end)}"
                    )


RULE = After()
