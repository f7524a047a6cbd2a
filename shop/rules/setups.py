"""The setup before each operation, between jobs or between families, or forbidden."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.changeovers import (
    parse_family_table,
    parse_matrix,
    written,
    written_by_family,
)
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError, brief
from flowfront.shop.fields import Floats
from flowfront.shop.parsing import check_size
from flowfront.shop.primitives import Primitive
from flowfront.shop.rules.rule import ByJob, Keys, Rule, by_machine, in_batches, named


class Setups(Rule):
    """Their lengths are checked with each machine's work, in `machines`."""

    keys = ("setups", "families", "family_setups", "anticipatory")
    by_job = ("families",)
    format, turn, primitives = 2, 1, (Primitive.SEQUENCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        if not isinstance(anticipatory := given["anticipatory"], bool):
            raise InputError(f"anticipatory: expected true or false, got {brief(anticipatory)}")
        names = given["families"]
        names = (
            () if names is None else fields.items("families", names, shop.num_jobs, "one per job")
        )
        families = tuple(fields.label(f"families[{j}]", name) for j, name in enumerate(names))
        kinds = tuple(
            dict.fromkeys((*families, *filter(None, (s.family for s in shop.route_steps))))
        )
        matrices, tables = _setups(given["setups"], given["family_setups"], shop, kinds)
        by_family = {
            s for s, t in zip(shop.stages, tables, strict=True) if t is not None and t.any()
        }
        for job, route in zip(shop.jobs, () if families else shop.routes, strict=False):
            for step in route:
                if step.stage in by_family and step.family is None:
                    raise InputError(
                        f"family_setups: the job {job!r} has no family at stage {step.stage!r}"
                    )
        return {
            "anticipatory": anticipatory,
            "families": families,
            "job_setups": matrices,
            "family_tables": tables,
        }

    def write(self, shop: ShopData) -> dict[str, Any]:
        keys: dict[str, Any] = {"anticipatory": shop.anticipatory or None}
        tables, kinds = shop.family_tables, shop.family_names
        if shop.job_setups.any() or 0 < len(shop.job_setups) < shop.num_stages:
            keys["setups"] = [
                [written(row) for row in own.times] if table is None else None
                for own, table in zip(shop.changeovers, tables, strict=True)
            ]
        if kinds and any(table is not None for table in tables):
            keys["family_setups"] = [
                None if t is None else written_by_family(t, kinds) for t in tables
            ]
        return keys | {"families": list(shop.families) or None, "format": 2 if kinds else 1}

    def features(self, shop: ShopData) -> Iterable[str]:
        tables = [own.times for own in shop.changeovers]
        for machine in (machine for stage in shop.listed_machines for machine in stage):
            own = (machine.setups, machine.family_setups, machine.first_setups)
            tables += [np.asarray(table) for table in own if table is not None]
        return ["forbidden changeovers"] * any(table.max() == np.inf for table in tables)

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        slot = shop.steps.slot.item
        for queue in by_machine(operations).values():
            leads = [batch[0] for batch in in_batches(shop, queue)]
            for before, op in zip([None, *leads], leads, strict=False):
                if op.station.setup(slot(before.step) if before else -1, slot(op.step)) == math.inf:
                    what = f"follow {shop.jobs[before.job]!r}" if before else "come first"
                    machine = shop.machine_names[op.stage][op.machine]
                    yield f"{named(shop, op)} is forbidden to {what} on machine {machine!r}"


def _setups(
    by_job: Any, by_family: Any, shop: ShopData, kinds: tuple[str, ...]
) -> tuple[Floats, tuple[Floats | None, ...]]:
    """The matrices of the stages that go by jobs, and for each stage its table if it has one."""
    jobs, stages = shop.num_jobs, shop.num_stages
    matrices = [None] * stages
    if by_job is not None:
        matrices = fields.items("setups", by_job, stages, "one matrix per stage")
    tables: list[Floats | None] = [None] * stages
    if by_family is not None:
        if isinstance(by_family, Mapping):  # one for all the stages that have no matrix
            by_family = [by_family if matrix is None else None for matrix in matrices]
        for s, table in enumerate(
            fields.items("family_setups", by_family, stages, "one per stage")
        ):
            if table is not None and matrices[s] is not None:
                raise InputError(f"setups[{s}] and family_setups[{s}]: give one of them, not both")
            if matrices[s] is None:
                given = np.zeros((len(kinds) + 1, len(kinds))) if table is None else table
                tables[s] = parse_family_table(f"family_setups[{s}]", given, kinds)
    elif shop.routes:  # a job shop has many stages, so none gets a matrix of zeros
        size = max(len(kinds), 1)
        tables = [np.zeros((size + 1, size)) if matrix is None else None for matrix in matrices]
    dense = [s for s, table in enumerate(tables) if table is None]
    check_size(jobs, max(len(dense), 1), compact=not dense)
    setups = np.zeros((len(dense), jobs + 1, jobs))
    for place, s in enumerate(dense):
        if matrices[s] is not None:
            setups[place] = parse_matrix(f"setups[{s}]", matrices[s], jobs)
    return setups, tuple(tables)


RULE = Setups()
