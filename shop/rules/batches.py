"""Machines such as kilns, which take several jobs of one family at once."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats
from flowfront.shop.primitives import Batching, Primitive, Primitives
from flowfront.shop.rules.rule import ByJob, Keys, Rule, Term, by_machine, in_batches, is_before
from flowfront.shop.wording import dated, listed

_CAPACITY = Term(
    "batches", "stage", "number",
    "batch capacity, batch size, max batch size, load size, load capacity, "
    "oven capacity, kiln capacity, furnace capacity, chargengröße, capacité de lot, 批容量",
    "the total size of the jobs of one family that a machine runs together",
    hints="batch, capacity, load, max load, kapazität, capacité, capacidad, 容量",
    needs="sizes",
)  # fmt: skip
_COUNT = _CAPACITY._replace(
    headings="jobs per batch, orders per batch, jobs per load, orders per load, jobs at once, "
    "max jobs per batch, aufträge pro charge",
    meaning="how many jobs of one family a machine runs together",
    hints="batch, at once, together",
    needs="",
)
_SIZE = Term(
    "sizes", "job", "number", "size, job size, batch space, batch load",
    "how much of a batch it takes", needs="batches",
)  # fmt: skip


class Batches(Rule):
    """That a batch has one setup and its longest time is checked in `machines`."""

    keys, by_job = ("batches", "sizes"), ("sizes",)
    terms = (_CAPACITY, _COUNT, _SIZE)
    primitives = (Primitive.BATCH,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        sizes = np.ones(shop.num_jobs)
        if given["sizes"] is not None:
            sizes = fields.numbers("sizes", given["sizes"], shop.num_jobs, "one per job", 1.0)
        cells = [None] * shop.num_stages if given["batches"] is None else given["batches"]
        row = fields.numbers("batches", cells, shop.num_stages, "one per stage", math.nan)
        if np.isnan(row).all():
            return {}
        for stage in np.flatnonzero(~np.isnan(row)).tolist():
            _check_stage(shop, stage, row.item(stage), sizes)
        return {"batches": tuple(fields.or_none(row)), "sizes": sizes}

    def write(self, shop: ShopData) -> dict[str, Any]:
        if "batches" not in shop.rules:
            return {}
        sizes = shop.rules["sizes"]
        return {
            "batches": list(shop.rules["batches"]),
            "sizes": fields.or_none(sizes) if (sizes != 1).any() else None,
        }

    def features(self, shop: ShopData) -> Iterable[str]:
        return ["batches"] * ("batches" in shop.rules)

    def translate(self, shop: ShopData, into: Primitives) -> None:
        if "batches" in shop.rules:
            capacities = {s: own for s, own in enumerate(shop.rules["batches"]) if own is not None}
            sizes = shop.rules["sizes"][shop.steps.job].tolist()
            into.batching = Batching(capacities, sizes, shop.step_families.tolist())

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        queues = by_machine(operations).values() if "batches" in shop.rules else ()
        for batch in (b for queue in queues for b in in_batches(shop, queue) if len(b) > 1):
            op, jobs = batch[0], [own.job for own in batch]
            which = (
                f"batches: {listed([repr(shop.jobs[job]) for job in jobs], 8)} share machine "
                f"{shop.machine_names[op.stage][op.machine]!r} of stage {shop.stages[op.stage]!r} "
                f"from {dated(shop, op.start)} to {dated(shop, op.end)}"
            )
            load, capacity = shop.rules["sizes"][jobs].sum(), shop.rules["batches"][op.stage]
            if load > capacity * (1 + 1e-9):
                yield f"{which}, with a size of {load:g} where {capacity:g} fits"
            if len({shop.step_families.item(own.step) for own in batch}) > 1:
                yield f"{which}, but are not of one family"
            if len(set(jobs)) < len(jobs):
                yield f"{which}, but a job can be in a batch only once"
            setups = [own.setup_start for own in batch]
            if is_before(min(setups), max(setups)):
                yield f"{which}, but do not share one setup"


def _check_stage(shop: ShopData, stage: int, capacity: float, sizes: Floats) -> None:
    here, name = shop.steps.at_stage(stage), shop.stages[stage]
    jobs, field = shop.steps.job[here], f"batches[{stage}]"
    if not capacity:
        raise InputError(f"{field}: must be above 0, or null for a stage without batches")
    for job in jobs[sizes[jobs] > capacity * (1 + 1e-9)][:1].tolist():
        raise InputError(
            f"{field}: the job {shop.jobs[job]!r} has a size of {sizes[job]:g}, but a batch at "
            f"stage {name!r} holds {capacity:g}"
        )
    if len(jobs) < 2 or np.sort(sizes[jobs])[:2].sum() > capacity * (1 + 1e-9):
        return
    machines, families = shop.listed_machines[stage], shop.step_families[here].tolist()
    matrices: list[Any] = [machine.setups for machine in machines if machine.setups is not None]
    matrices += [shop.changeovers[stage].times] * (shop.family_tables[stage] is None)
    own: list[Any] = [[shop.route_steps[step].setup for step in here]] if shop.routes else []
    own += [np.asarray(m.first_setups)[jobs] for m in machines if m.first_setups is not None]
    differ = (len(set(zip(families, row, strict=True))) > len(set(families)) for row in own)
    if any(np.any(matrix) for matrix in matrices) or any(differ):
        raise InputError(
            f"batches and setups: a batch has one setup, so those at stage {name!r} must be "
            "between families, and not between single jobs"
        )


RULE = Batches()
