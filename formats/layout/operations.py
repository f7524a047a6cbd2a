"""A table with a row for each operation, as an ERP exports it, turned into one for each job."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, folded, words
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import DATES, EMPTY, NUMBERS, Column, JobTable, Step
from flowfront.formats.layout.context import Context, as_role, left_out, short, some
from flowfront.formats.layout.evidence import is_wait, stem_of
from flowfront.formats.layout.operation_columns import Parts
from flowfront.formats.layout.operation_order import stage_order
from flowfront.formats.layout.routings import FLEXIBLE_JOB_SHOP
from flowfront.formats.layout.spellings import respelled
from flowfront.formats.machine_counts import Counts, escaped
from flowfront.formats.questions import Question, Unclear, answer
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_JOBS, MAX_STAGES
from flowfront.shop.wording import counted

_LISTED = {"machine": "machine", "equipment": "machine", "stage": "stage", "operation": "operation"}


@dataclass
class _Job:
    places: list[int]  # in the block, in the order of its routing
    stages: dict[str, dict[str, int]]  # for each stage, the place of each machine's row


def pivoted(context: Context, block: Block, parts: Parts) -> JobTable:
    jobs = _grouped(context, block, parts)
    routes = {name: _route(job, bool(parts.sequence)) for name, job in jobs.items()}
    rest = [column for column in block.columns if column not in parts.columns()]
    lag = _lag(context, rest, parts.time)
    steps = [
        _step(block, parts, lag, stage, [job.stages.get(stage, {}) for job in jobs.values()])
        for stage in stage_order(
            context, parts.stage, routes, bool(parts.sequence), parts.time.measure.is_rate
        )
    ]
    steps = _with_holds_as_lags(context, parts.stage, steps)
    if parts.machine:
        _check_machines(context, parts.stage, parts.machine, steps)
    used = {"stage": parts.stage, "machine": parts.machine, "time": parts.time}
    used |= {"sequence": parts.sequence, "setup": parts.setup, "lag": lag}
    told = [(c.label, "job") for c in parts.names] + [(c.label, r) for r, c in used.items() if c]
    context.findings.columns += [(label, f"each operation's {role}") for label, role in told]
    roles = ", ".join(f"{role} from {label!r}" for label, role in told)
    context.understood.append(f"a row for each operation in {short(block.sheet)}: {roles}")
    names = [c.at([block.rows[min(job.places)] for job in jobs.values()]) for c in parts.names]
    spare = [c for c in rest if c is not lag and c.kind != EMPTY]
    by_job = {c: _for_jobs(context, c, jobs) if c.heading else None for c in spare}
    return JobTable(
        names,
        [column for column in by_job.values() if column],
        steps,
        is_in_order=bool(parts.sequence),
        lists=next((own for word, own in _LISTED.items() if parts.stage.says(word)), ""),
        ties=_ties(parts.sequence, jobs) if parts.sequence else [],
        by_operation=[column for column, own in by_job.items() if not own],
    )


def _stage_names(context: Context, column: Column, texts: list[str]) -> dict[str, str | None]:
    """The stage that each spelling means; None for one that is to be ignored."""
    listed, first_seen = Names(context.keys.get("stages", ())), dict[str, str]()
    names: dict[str, str | None] = {}
    for text in dict.fromkeys(texts):
        if context.flagged(text) == "ignore":
            context.ignored.append(f"the operations at {text!r}")
            names[text] = None
        elif (place := listed.find(text)) is not None:
            names[text] = listed.names[place]
        elif text and not listed.names:
            names[text] = first_seen.setdefault(folded(text), " ".join(text.split()))
        else:
            cause = f"{text!r} is none of the stages: {some(listed.names, 12)}"
            raise column.error(cause if text else "the name is missing", texts.index(text))
        if len(first_seen) > MAX_STAGES:
            raise column.error(f"a shop has at most {MAX_STAGES} stages", texts.index(text))
    return names


def _stages_of_machines(context: Context, texts: list[str]) -> list[str]:
    """If these are no stages but machines of the sheet of machines, the stage of each."""
    listed = [(name, stage) for stage, own in context.listed_machines.items() for name in own]
    machines, stages = Names(name for name, _ in listed), Names(context.named_stages)
    places = {text: machines.find(text) for text in set(texts)}
    is_clear = len(set(machines.names)) == len(listed) and None not in places.values()
    if not is_clear or all(stages.find(text) is not None for text in places):
        return []
    return [listed[places[text] or 0][1] for text in texts]


def _job_of_each_row(parts: Parts) -> list[str]:
    owners, job = [], ""
    for i, own in enumerate(zip(*(name.texts for name in parts.names), strict=True)):
        job = "-".join(own) if any(own) else job  # exports name a job only in its first row
        if not job:
            raise parts.names[0].error("the name is missing", i)
        owners.append(job)
    return owners


def _grouped(context: Context, block: Block, parts: Parts) -> dict[str, _Job]:
    jobs, again = dict[str, _Job](), dict[str, tuple[int, int]]()
    owners, is_listed = _job_of_each_row(parts), "stages" in context.keys
    texts = parts.stage.texts if is_listed else respelled(context, parts.stage, owners)
    machines = respelled(context, parts.machine, owners) if parts.machine else [""] * len(owners)
    if not parts.machine and (own := _stages_of_machines(context, texts)):
        texts, machines = own, texts
    stages = _stage_names(context, parts.stage, texts)
    taken = {words(name) for name in (*stages, *(column.label for column in block.columns))}
    gone = [
        j for j in dict.fromkeys(owners) if context.flagged(j) == "ignore" and words(j) not in taken
    ]
    context.ignored += [f"the jobs {some(gone)}"] * bool(gone)
    skipped = set(gone)
    for i, (job, text, machine) in enumerate(zip(owners, texts, machines, strict=True)):
        if (stage := stages[text]) is None or job in skipped:
            continue
        record = jobs.setdefault(job, _Job([], defaultdict(dict)))
        if len(jobs) > MAX_JOBS:
            raise parts.names[0].error(f"a shop has at most {MAX_JOBS:,} jobs", i)
        if (twin := record.stages[stage].setdefault(machine, i)) != i:
            again.setdefault(job, (twin, i))
        record.places.append(i)
    if again:
        raise _second_visits(block, parts, again)
    if not jobs:
        raise InputError(f"{block.sheet.where}: no operation is left")
    if parts.sequence:
        _sort(parts.sequence, jobs)
    return jobs


def _second_visits(block: Block, parts: Parts, again: dict[str, tuple[int, int]]) -> Unclear:
    """`again` has the jobs that come to a stage twice, with the places of both rows."""
    job, (first, second) = next(iter(again.items()))
    where = block.sheet.address(block.rows[first], parts.stage.index)
    cause = (
        f"the job {job!r} is also at {parts.stage.texts[first]!r} in {where}, and flowfront cannot "
        'plan by a second visit. If these are two jobs, give the like of --columns "job=Order|Line"'
    )
    left = answer(
        f"plan without {counted(len(again), 'such job')}", ignore=",".join(map(escaped, again))
    )
    return Unclear(Question(str(parts.stage.error(cause, second)), [left]))


def _sort(sequence: Column, jobs: dict[str, _Job]) -> None:
    numbers = sequence.numbers.tolist()
    for job in jobs.values():
        for i in job.places:
            if numbers[i] != numbers[i]:
                raise sequence.error("expected the operation's number in its job", i)
        job.places.sort(key=numbers.__getitem__)


def _ties(sequence: Column, jobs: dict[str, _Job]) -> list[list[str]]:
    """Stages that have the same number in a job, with those that tie with them in another."""
    tied: dict[str, frozenset[str]] = {}
    for job in jobs.values():
        by_number = defaultdict(set)
        for stage, places in job.stages.items():
            by_number[sequence.numbers[min(places.values())]].add(stage)
        for stages in (own for own in by_number.values() if len(own) > 1):
            group = frozenset(stages).union(*(tied.get(stage, ()) for stage in stages))
            tied |= dict.fromkeys(group, group)
    return sorted(map(sorted, set(tied.values())))


def _with_holds_as_lags(context: Context, column: Column, steps: list[Step]) -> list[Step]:
    """A routing may list a wait as an operation. It then follows the job's operation before it."""
    kept: list[Step] = []
    for step in steps:
        role, hold = context.flagged_role(step.name), step.times[0]
        if role != "lag":
            is_told = role or step.name in context.named_stages or context.stage_count == len(steps)
            if kept and not is_told and lexicon.mentions(step.name, "hold"):
                context.ask(
                    f"{column.place}: {step.name!r} sounds like a wait. Does it need a machine?",
                    as_role("it is a wait, on no machine", "lag", step.name),
                    as_role("it is a stage", "time", step.name),
                )
            kept.append(step)
            continue
        for job, row in hold.filled():
            visited = [s for s in kept if any(c.rows[job] is not None for c in s.times)]
            if not visited or hold.measure.pieces:
                raise hold.error("a wait must follow an operation, and be for the whole job", job)
            lag = visited[-1].lag = visited[-1].lag or hold.at([None] * len(hold.rows))
            if lag.index != hold.index or lag.rows[job] is not None:
                raise hold.error(f"{visited[-1].name!r} has a wait already", job)
            lag.rows[job] = row
    return kept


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


def _lag(context: Context, rest: list[Column], time: Column) -> Column | None:
    for column in rest:
        role = context.flagged_role(column.label)
        if role == "lag":
            return column
        if not role and column.kind == NUMBERS and is_wait(column, [time]):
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
        context.findings.columns.append((column.label, "not used"))
        return None
    at = -1 if is_date and role != "release" and not column.mentions("release_hint") else 0
    if varying and role in ("due", "release"):
        context.understood.append(
            f"a job's {role} date is that of its {'last' if at else 'first'} operation"
        )
    chosen = zip(filled, jobs.values(), strict=True)
    return column.at([column.rows[own[at] if own else job.places[0]] for own, job in chosen])
