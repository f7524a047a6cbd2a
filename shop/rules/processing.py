"""A flow shop's work: each job's time at each stage, which it passes in their order."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats
from flowfront.shop.primitives import Distance, Primitive, Primitives
from flowfront.shop.rules.rule import ByJob, Keys, Rule, begun, is_before, overlapping
from flowfront.shop.wording import dated


class Processing(Rule):
    keys = by_job = ("processing",)
    format, turn, primitives = 2, 0, (Primitive.MACHINE_CHOICE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        if given["processing"] is None:
            return {}
        times, by_machine = _processing(fields.items("processing", given["processing"]), shop)
        return {"processing": times, "machine_times": by_machine, "routes": ()}

    def write(self, shop: ShopData) -> dict[str, Any]:
        if shop.routes:
            return {}
        rows: list[list[Any]] = [fields.or_none(row) for row in shop.processing]
        for stage, times in shop.machine_times.items():
            for job in np.flatnonzero((times != times[:, :1]).any(axis=1) & shop.visits[:, stage]):
                rows[job][stage] = fields.or_none(times[job])
        return {"processing": rows}

    def features(self, shop: ShopData) -> Iterable[str]:
        by_step = any(isinstance(step.time, tuple) for step in shop.route_steps)
        return ["times or eligibility by machine"] * bool(shop.machine_times or by_step)

    def translate(self, shop: ShopData, into: Primitives) -> None:
        steps = shop.steps
        followed = np.flatnonzero(steps.job[1:] == steps.job[:-1])
        for step, lag in zip(followed.tolist(), steps.lag[followed].tolist(), strict=True):
            into.distances.append(Distance(step, step + 1, lag, "routes", travels=True))

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        overlaps = overlapping(shop)
        for route in () if shop.rules.get("any_order") else operations:
            for before, op in pairwise(route):
                if is_before(op.begin, before.end) and not overlaps[before.step]:
                    yield (
                        f"{begun(shop, op)}, before its step at "
                        f"{shop.stages[before.stage]!r} ends at {dated(shop, before.end)}"
                    )


def _processing(rows: list[Any], shop: ShopData) -> tuple[Floats, dict[int, Floats]]:
    """Each job's least time at each stage, and by machine where those differ."""
    counts, jobs, stages = shop.machines, shop.jobs, shop.stages
    times = np.empty((len(rows), len(counts)))
    by_machine: dict[tuple[int, int], Floats] = {}
    for j, row in enumerate(rows):
        field = f"processing[{j}]"
        cells = fields.items(field, row, len(counts), "one per stage")
        for s in [s for s, cell in enumerate(cells) if fields.is_list(cell)]:
            own = fields.numbers(f"{field}[{s}]", cells[s], counts[s], "one per machine", np.nan)
            if np.isnan(own).all():
                raise InputError(
                    f"{field}[{s}]: the job {jobs[j]!r} has no machine at stage {stages[s]!r}; to "
                    "skip the stage, give null in place of the list"
                )
            cells[s] = float(np.nanmin(own))
            if (own != cells[s]).any():
                by_machine[j, s] = own
        times[j] = fields.numbers(field, cells, len(counts), "one per stage", np.nan)
        if np.isnan(times[j]).all():
            raise InputError(f"{field}: the job skips every stage; it is {jobs[j]!r}")
    differing = sorted({s for _, s in by_machine})
    tables = {s: np.repeat(times[:, s, None], counts[s], axis=1) for s in differing}
    for (j, s), own in by_machine.items():
        tables[s][j] = own
    return times, tables


RULE = Processing()
