"""Each job's own route, from a table with a row for each operation."""

from dataclasses import dataclass, field
from itertools import count

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names
from flowfront.formats.layout.context import Context, some
from flowfront.formats.layout.evidence import stem_of
from flowfront.formats.layout.operation_columns import Parts
from flowfront.formats.layout.routings import Visit
from flowfront.shop.errors import InputError


@dataclass
class Rows:
    """Those of one job, by their places in the table."""

    places: list[int] = field(default_factory=list)  # in the order of its routing
    at: dict[int, tuple[str, str]] = field(default_factory=dict)  # the stage and the machine
    stages: dict[str, dict[str, int]] = field(default_factory=dict)  # first places, by machine

    @property
    def has_repeats(self) -> bool:
        return len(set(self.at.values())) < len(self.at)


def pooled_stages(context: Context, parts: Parts, jobs: list[Rows]) -> dict[str, str]:
    """Stages that share a machine are one, as in a flexible job shop. This gives its name."""
    pairs = dict.fromkeys(pair for job in jobs for pair in job.at.values())
    owner, pools = dict[str, str](), dict[str, set[str]]()
    for stage, machine in pairs:
        stem = stem_of(machine)[0]
        # Machines that are only numbered may be counted within each stage.
        is_counted = parts.stage.says("stage") and (
            stem in ("", "m") or lexicon.says(stem, "machine")
        )
        if machine and not is_counted and (other := owner.setdefault(machine, stage)) != stage:
            if "stages" in context.keys:
                cause = f"the machine {machine!r} serves {other!r} and {stage!r}"
                raise parts.stage.error(f"{cause}; make them one stage, here and in their list")
            pool = {stage, other}.union(pools.get(stage, ()), pools.get(other, ()))
            pools |= dict.fromkeys(pool, pool)
    stages, names = dict.fromkeys(stage for stage, _ in pairs), dict[str, str]()
    for stage, pool in pools.items():
        own = [name for name in stages if name in pool]
        names[stage] = "Machines" if len(own) == len(stages) else " + ".join(own)
        context.understood.append(f"{some(own)} share machines, and are the stage {names[stage]!r}")
    return names


def visits_of(
    context: Context, parts: Parts, jobs: list[Rows], order: list[str] | None
) -> list[list[Visit]]:
    """Rows are alternatives if they have one stage, and one number where there are numbers."""
    merged = _alternatives(context, {stage for job in jobs for stage in job.stages})
    rank, routes = {stage: i for i, stage in enumerate(order or ())}, []
    for job in jobs:
        visits, turns, turn = dict[tuple[float, str], Visit](), count(), 0.0
        for i in (
            job.places
            if parts.is_ordered
            else sorted(job.places, key=lambda i: rank.get(job.at[i][0], 0))
        ):
            stage, machine = job.at[i]
            stage, machine = (merged[stage], stage) if stage in merged else (stage, machine)
            last = visits.get((turn, stage))
            if parts.sequence:
                turn = parts.sequence.numbers[i]
            elif parts.is_ordered and (last is None or machine in last.rows):
                turn = next(turns)
            visit = visits.setdefault((turn, stage), Visit(stage, parts.time, {}))
            visit.rows[machine] = parts.time.rows[i] or 0
        routes.append(_without_waits(context, list(visits.values())))
    return routes


def _alternatives(context: Context, met: set[str]) -> dict[str, str]:
    """The stage of each work centre that `--machines` calls one of its machines."""
    flag, names, merged = context.hints.machines, Names(met), {}
    for stage, machines in zip(flag.stages, flag.alternatives, strict=True):
        for name in machines:
            if (place := names.find(name)) is None:
                raise InputError(f"{context.where}: --machines: no operation is at {name!r}")
            merged[names.names[place]] = stage
    return merged


def _without_waits(context: Context, route: list[Visit]) -> list[Visit]:
    kept: list[Visit] = []
    for visit in route:
        row = min(visit.rows.values())
        if context.flagged_role(visit.stage) != "lag":
            kept.append(visit)
        elif kept and kept[-1].wait is None and not visit.time.measure.pieces:
            kept[-1].wait = row
        else:
            cause = "a wait must follow an operation, and be for the whole job"
            raise visit.time.at([row]).error(cause, 0)
    return kept
