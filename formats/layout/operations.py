"""A table with a row for each operation, as an ERP exports it, turned into one for each job."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, folded
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import DATES, EMPTY, NUMBERS, Column, JobTable, Step
from flowfront.formats.layout.context import Context, as_role, left_out, short, some
from flowfront.formats.layout.evidence import is_other, stem_of
from flowfront.formats.layout.operation_columns import Parts
from flowfront.formats.layout.operation_order import stage_order
from flowfront.formats.layout.routings import FLEXIBLE_JOB_SHOP
from flowfront.formats.machine_counts import Counts, escaped
from flowfront.formats.questions import answer
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_JOBS, MAX_STAGES


@dataclass
class _Job:
    places: list[int]  # in the block, in the order of its routing
    stages: dict[str, dict[str, int]]  # for each stage, the place of each machine's row


def pivoted(context: Context, block: Block, parts: Parts) -> JobTable:
    jobs = _grouped(block, parts, _stage_names(context, parts.stage))
    routes = {name: _route(job, bool(parts.sequence)) for name, job in jobs.items()}
    rest = [column for column in block.columns if column not in parts.columns() and column.heading]
    lag = _lag(context, rest)
    steps = [
        _step(block, parts, lag, stage, [job.stages.get(stage, {}) for job in jobs.values()])
        for stage in stage_order(context, parts.stage, routes, bool(parts.sequence))
    ]
    if parts.machine:
        _check_machines(context, parts.stage, parts.machine, steps)
    used = {"stage": parts.stage, "machine": parts.machine, "time": parts.time}
    used |= {"sequence": parts.sequence, "setup": parts.setup, "lag": lag}
    told = [(c.label, "job") for c in parts.names] + [(c.label, r) for r, c in used.items() if c]
    context.findings.columns += [(label, f"each operation's {role}") for label, role in told]
    roles = ", ".join(f"{role} from {label!r}" for label, role in told)
    context.understood.append(f"a row for each operation in {short(block.sheet)}: {roles}")
    names = [c.at([block.rows[min(job.places)] for job in jobs.values()]) for c in parts.names]
    columns = [own for c in rest if c is not lag and (own := _for_jobs(context, c, jobs))]
    is_in_order = bool(parts.sequence) or not parts.stage.says("machine")
    return JobTable(names, columns, steps, is_in_order=is_in_order)


def _stage_names(context: Context, column: Column) -> dict[str, str | None]:
    """The stage that each spelling means; None for one that is to be ignored."""
    listed, first_seen = Names(context.keys.get("stages", ())), dict[str, str]()
    names: dict[str, str | None] = {}
    for text in dict.fromkeys(column.texts):
        if context.flagged(text) == "ignore":
            context.ignored.append(f"the operations at {text!r}")
            names[text] = None
        elif (place := listed.find(text)) is not None:
            names[text] = listed.names[place]
        elif text and not listed.names:
            names[text] = first_seen.setdefault(folded(text), " ".join(text.split()))
        else:
            cause = f"{text!r} is none of the stages: {some(listed.names, 12)}"
            raise column.error(cause if text else "the name is missing", column.texts.index(text))
        if len(first_seen) > MAX_STAGES:
            raise column.error(f"a shop has at most {MAX_STAGES} stages", column.texts.index(text))
    return names


def _grouped(block: Block, parts: Parts, stages: dict[str, str | None]) -> dict[str, _Job]:
    jobs: dict[str, _Job] = {}
    job = ""
    for i, own in enumerate(zip(*(name.texts for name in parts.names), strict=True)):
        job = "-".join(own) if any(own) else job  # exports name a job only in its first row
        if not job:
            raise parts.names[0].error("the name is missing", i)
        if (stage := stages[parts.stage.texts[i]]) is None:
            continue
        record = jobs.setdefault(job, _Job([], defaultdict(dict)))
        if len(jobs) > MAX_JOBS:
            raise parts.names[0].error(f"a shop has at most {MAX_JOBS:,} jobs", i)
        machine = parts.machine.texts[i] if parts.machine else ""
        if (twin := record.stages[stage].setdefault(machine, i)) != i:
            where = block.sheet.address(block.rows[twin], parts.stage.index)
            cause = (
                f"the job {job!r} is also at {stage!r} in {where}, and in a flow shop it comes to "
                'a stage once; if these are two jobs, give the like of --columns "job=Order|Line"'
            )
            raise parts.stage.error(cause, i)
        record.places.append(i)
    if not jobs:
        raise InputError(f"{block.sheet.where}: no operation is left")
    if parts.sequence:
        _sort(parts.sequence, jobs)
    return jobs


def _sort(sequence: Column, jobs: dict[str, _Job]) -> None:
    numbers = sequence.numbers.tolist()
    for job in jobs.values():
        for i in job.places:
            if numbers[i] != numbers[i]:
                raise sequence.error("expected the operation's number in its job", i)
        job.places.sort(key=numbers.__getitem__)


def _route(job: _Job, is_numbered: bool) -> list[str]:
    """Rows for several machines of a stage need not be neighbours, unless they are numbered."""
    stage_at = {i: stage for stage, own in job.stages.items() for i in own.values()}
    in_turn = [stage for stage, _ in groupby(map(stage_at.__getitem__, job.places))]
    return in_turn if is_numbered else list(dict.fromkeys(in_turn))


def _step(
    block: Block, parts: Parts, lag: Column | None, stage: str, visits: list[dict[str, int]]
) -> Step:
    machines = list(dict.fromkeys(machine for own in visits for machine in own))
    rows = [[block.rows[own[m]] if m in own else None for own in visits] for m in machines]
    firsts = [block.rows[min(own.values())] if own else None for own in visits]
    setups = list(map(parts.setup.at, rows)) if parts.setup else []
    named = machines if any(machines) else []
    return Step(stage, list(map(parts.time.at, rows)), named, setups, lag and lag.at(firsts))


def _lag(context: Context, rest: list[Column]) -> Column | None:
    for column in rest:
        role = context.flagged_role(column.label)
        if role == "lag":
            return column
        if not role and column.kind == NUMBERS and column.mentions("lag") and not is_other(column):
            context.ask(
                f"{column.place}: is {column.label!r} a wait after each operation?",
                as_role("it is, and needs no machine", "lag", column.label),
                left_out(column.label),
            )
    return None


def _check_machines(context: Context, stage: Column, column: Column, steps: list[Step]) -> None:
    owner: dict[str, str] = {}
    for step in steps:
        for machine in step.machines:
            if not machine:
                raise column.error(f"some operations at {step.name!r} name no machine")
            stem = stem_of(machine)[0]
            # Machines that are only numbered may be counted within each stage.
            is_counted = stage.says("stage") and (
                stem in ("", "m") or lexicon.says(stem, "machine")
            )
            if owner.setdefault(machine, step.name) != step.name and not is_counted:
                both = f"{owner[machine]!r} and {step.name!r}"
                raise column.error(f"{FLEXIBLE_JOB_SHOP}: the machine {machine!r} serves {both}")
    shared = [step for step in steps if len(step.machines) > 1]
    rows = (own for step in shared for own in zip(*(c.rows for c in step.times), strict=True))
    has_choice = any(len(own) - own.count(None) > 1 for own in rows)
    if shared and not has_choice and context.flagged(column.label) is None:
        counts = str(Counts.of({step.name: len(step.times) for step in steps}))
        context.ask(
            f"{column.place}: each operation names one machine. Must it run there?",
            as_role("it must", "machine", column.label),
            answer("any of its stage will do", ignore=escaped(column.label), machines=counts),
        )


def _for_jobs(context: Context, column: Column, jobs: dict[str, _Job]) -> Column | None:
    """The column with one cell for each job, if it says something about jobs."""
    filled = [[i for i in job.places if column.values[i] is not None] for job in jobs.values()]
    role = (
        context.flagged_role(column.label)
        or column.field
        or ("due" if column.says("due") else None)
    )
    varying = next((own for own in filled if len({column.texts[i] for i in own}) > 1), None)
    if varying and role in ("weight", "family"):
        raise column.error(f"a job has one {role}, but its operations differ here", varying[-1])
    is_date = column.kind == DATES or role in ("due", "release")
    if varying and not is_date and role != "quantity" and not column.mentions("quantity"):
        context.ignored.append(f"column {column.label!r} of {short(column.sheet)}")
        context.findings.columns.append((column.label, "not used"))
        return None
    at = -1 if is_date and role != "release" and not column.mentions("release_hint") else 0
    if varying and role in ("due", "release"):
        context.understood.append(
            f"a job's {role} date is that of its {'last' if at else 'first'} operation"
        )
    own = column.at([column.rows[places[at]] if places else None for places in filled])
    return None if column.kind == EMPTY else own
