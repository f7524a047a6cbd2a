"""A table with a row for each operation, as an ERP exports it, turned into one for each job."""

import re
from collections import defaultdict
from itertools import groupby

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, as_text, folded, is_dash, words
from flowfront.formats.hints import JOB_TERMS
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import DATES, EMPTY, NUMBERS, Column, JobTable, Step
from flowfront.formats.layout.context import ROW_NUMBERS, Context, as_role, left_out, short, some
from flowfront.formats.layout.evidence import is_timed, is_wait
from flowfront.formats.layout.operation_columns import Parts
from flowfront.formats.layout.operation_order import stage_order
from flowfront.formats.layout.operation_routes import Rows, pooled_stages, visits_of
from flowfront.formats.layout.references import listed_jobs
from flowfront.formats.layout.routings import routed_steps
from flowfront.formats.layout.spellings import respelled
from flowfront.formats.layout.statements import statement_about_jobs
from flowfront.formats.machine_counts import Counts, escaped
from flowfront.formats.questions import Question, Unclear, answer
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_JOBS, MAX_STAGES
from flowfront.shop.wording import counted

_LISTED = {"machine": "machine", "equipment": "machine", "stage": "stage", "operation": "operation"}


def pivoted(context: Context, block: Block, parts: Parts) -> JobTable:
    jobs = _grouped(context, block, parts)
    rest = [column for column in block.columns if column not in parts.columns()]
    rules = [c for c in rest if statement_about_jobs(context, c, (), is_by_operation=True)]
    rest = [column for column in rest if column not in rules]
    lag = _lag(context, rest, parts.time)
    family = next((c for c in rest if _role(context, c) == "family" and _varying(c, jobs)), None)
    steps = _steps(context, block, parts, jobs, lag, family)
    used = {"stage": parts.stage, "machine": parts.machine, "time": parts.time}
    used |= {"sequence": parts.sequence, "setup": parts.setup, "lag": lag, "family": family}
    told = [(c.label, "job") for c in parts.names] + [(c.label, r) for r, c in used.items() if c]
    context.findings.columns += [(label, f"each operation's {role}") for label, role in told]
    roles = ", ".join(f"{role} from {label!r}" for label, role in told)
    context.understood.append(f"a row for each operation in {short(block.sheet)}: {roles}")
    names = [c.at([block.rows[min(job.places)] for job in jobs.values()]) for c in parts.names]
    spare = [c for c in rest if c is not lag and c.kind != EMPTY]
    for column in spare if parts.sequence else ():
        _check_links(context, column, parts, jobs)
    by_job = {c: _for_jobs(context, c, jobs) if c.heading else None for c in spare}
    return JobTable(
        names,
        [column for column in by_job.values() if column],
        steps,
        is_in_order=parts.is_ordered,
        lists=next((own for word, own in _LISTED.items() if parts.stage.says(word)), ""),
        ties=_ties(parts.sequence, jobs) if parts.sequence else [],
        by_operation=[column for column, own in by_job.items() if not own] + rules,
    )


def _steps(
    context: Context, block: Block, parts: Parts, jobs: dict[str, Rows], lag: Column | None,
    family: Column | None,
) -> list[Step]:  # fmt: skip
    """Those of a flow shop if that says it all, and otherwise with each job's route."""
    ways, own = (
        {name: _route(job, parts.is_ordered) for name, job in jobs.items()},
        [*jobs.values()],
    )
    order = stage_order(context, parts.stage, ways, parts.is_ordered, parts.time.measure.is_rate)
    pools = pooled_stages(context, parts, own)
    if order and not (pools or family or any(job.has_repeats for job in own)):
        steps = [_step(block, parts, lag, s, [job.stages.get(s, {}) for job in own]) for s in order]
        _warn_of_numbered_choices(context, parts, jobs)
    else:
        routes = visits_of(context, parts, own, order)
        for visit in (visit for route in routes for visit in route):
            visit.stage = pools.get(visit.stage, visit.stage)
        known = dict.fromkeys(context.named_stages, ())
        steps = routed_steps(routes, known, parts.setup, lag, family)
        if not (order or parts.is_ordered):
            _follow_rows(context, parts.stage, own, steps)
    steps = _with_holds_as_lags(context, parts.stage, steps)
    if parts.machine and not pools:
        _check_machines(context, parts.machine, steps)
    return steps


def _warn_of_numbered_choices(context: Context, parts: Parts, jobs: dict[str, Rows]) -> None:
    """Some exports number an operation's alternatives, as 10 and 11. It may also be two steps."""
    if parts.sequence and parts.machine:
        texts = parts.sequence.texts
        for name, job in jobs.items():
            for stage, own in job.stages.items():
                if len({texts[i] for i in own.values()}) > 1:
                    context.warnings.append(
                        f"{name!r} needs one of its operations at {stage!r}; if it needs each, "
                        f'on its own machine, give --columns "stage={parts.machine.label}"'
                    )
                    return


def _follow_rows(context: Context, column: Column, jobs: list[Rows], steps: list[Step]) -> None:
    """With no numbers, rows that are in different orders may be routes, or just unsorted."""
    if all(job.places[-1] - job.places[0] < len(job.places) for job in jobs):
        context.follows_rows = True
        context.warnings.append(
            "each job follows the order of its own rows; if they are in no order, name the stages "
            "in theirs with --machines"
        )
        return
    names = [step.name for step in steps]
    context.ask(
        f"{column.place}: the jobs' rows pass the stages in different orders. Are these routes?",
        as_role("each job follows its own rows", "sequence", ROW_NUMBERS),
        answer(f"all pass {some(names)}", machines=str(context.counted(names))),
        typed="machines",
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


def _grouped(context: Context, block: Block, parts: Parts) -> dict[str, Rows]:
    jobs, again = dict[str, Rows](), dict[str, tuple[int, int]]()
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
    skipped, seen = set(gone), dict[tuple[object, ...], int]()
    for i, (job, text, machine) in enumerate(zip(owners, texts, machines, strict=True)):
        if (stage := stages[text]) is None or job in skipped:
            continue
        record = jobs.get(job) or jobs.setdefault(job, Rows())
        if len(jobs) > MAX_JOBS:
            raise parts.names[0].error(f"a shop has at most {MAX_JOBS:,} jobs", i)
        number = parts.sequence.texts[i] if parts.sequence else i * parts.is_ordered
        if (twin := seen.setdefault((job, stage, machine, number), i)) != i:
            again.setdefault(job, (twin, i))
        record.stages.setdefault(stage, {}).setdefault(machine, i)
        record.places.append(i)
        record.at[i] = stage, machine
    if again:
        raise _repeated_rows(block, parts, again)
    if not jobs:
        raise InputError(f"{block.sheet.where}: no operation is left")
    if parts.sequence:
        _sort(parts.sequence, jobs)
    return jobs


def _repeated_rows(block: Block, parts: Parts, again: dict[str, tuple[int, int]]) -> Unclear:
    """`again` has the jobs with two rows that no number tells apart, and the places of both."""
    job, (first, second) = next(iter(again.items()))
    where = block.sheet.address(block.rows[first], parts.stage.index)
    cause = (
        f"the job {job!r} is also at {parts.stage.texts[first]!r} in {where}, and no number says "
        'which comes first. If these are two jobs, give the like of --columns "job=Order|Line"'
    )
    left = answer(
        f"plan without {counted(len(again), 'such job')}", ignore=",".join(map(escaped, again))
    )
    returns = as_role("it returns there, in the order of its rows", "sequence", ROW_NUMBERS)
    answers = [left] if parts.sequence else [returns, left]
    return Unclear(Question(str(parts.stage.error(cause, second)), answers))


def _sort(sequence: Column, jobs: dict[str, Rows]) -> None:
    numbers = sequence.numbers.tolist()
    for job in jobs.values():
        for i in job.places:
            if numbers[i] != numbers[i]:
                raise sequence.error("expected the operation's number in its job", i)
        job.places.sort(key=numbers.__getitem__)


def _ties(sequence: Column, jobs: dict[str, Rows]) -> list[list[str]]:
    """Stages that have the same number in a job, with those that tie with them in another."""
    tied: dict[str, frozenset[str]] = {}
    for job in jobs.values():
        by_number = defaultdict(set)
        has_repeats = job.has_repeats
        for i, (stage, _) in job.at.items():
            if has_repeats or i == min(job.stages[stage].values()):
                by_number[sequence.numbers[i]].add(stage)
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


def _route(job: Rows, is_numbered: bool) -> list[str]:
    """Rows for several machines of a stage need not be neighbours, unless they are numbered."""
    in_turn = [stage for stage, _ in groupby(job.at[i][0] for i in job.places)]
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


def _check_machines(context: Context, column: Column, steps: list[Step]) -> None:
    for step in (step for step in steps if "" in step.machines):
        raise column.error(f"some operations at {step.name!r} name no machine")
    shared = [own for step in steps for own in step.visits() if len(own.machines) > 1]
    rows = (own for step in shared for own in zip(*(c.rows for c in step.times), strict=True))
    has_choice = any(len(own) - own.count(None) > 1 for own in rows)
    if shared and not has_choice and context.flagged(column.label) is None:
        counts = str(Counts.of({s.name: max(len(v.times) for v in s.visits()) for s in steps}))
        context.ask(
            f"{column.place}: each operation names one machine. Must it run there?",
            as_role("it must", "machine", column.label),
            answer("any of its stage will do", ignore=escaped(column.label), machines=counts),
        )


def _role(context: Context, column: Column) -> str | None:
    due = "due" if column.says("due") else None
    return context.flagged_role(column.label) or column.field or due


def _filled(column: Column, jobs: dict[str, Rows]) -> list[list[int]]:
    return [[i for i in job.places if column.values[i] is not None] for job in jobs.values()]


def _varying(column: Column, jobs: dict[str, Rows]) -> list[int] | None:
    """The places of a job whose operations differ here."""
    filled = _filled(column, jobs)
    return next((own for own in filled if len({column.texts[i] for i in own}) > 1), None)


def _check_links(context: Context, column: Column, parts: Parts, jobs: dict[str, Rows]) -> None:
    """A column may give each operation's predecessors or successors by their numbers."""
    is_back, is_on = column.mentions("dependency"), column.mentions("successor")
    is_back |= lexicon.says(lexicon.without(column.heading, "operation"), "before")
    is_named = is_back or is_on or column.mentions("operation", "later")
    if not (parts.sequence and is_named) or is_timed(column) or context.flagged(column.label):
        return
    if not _varying(column, jobs) and all(as_text(value) in jobs for value in column.given):
        return  # these are jobs
    if len(column.given) == len(column.rows) and "0" not in column.texts:
        return  # an order begins somewhere, so these only resemble the numbers
    numbers, links = parts.sequence.numbers.tolist(), dict[bool, int]()
    for job, places in zip(jobs.values(), _filled(column, jobs), strict=True):
        own = {numbers[i] for i in job.places}
        for i in places:
            named = set(map(float, re.findall(r"\d+", column.texts[i]))) - {0, numbers[i]}
            if not (is_back or is_on or named <= own):
                return
            for number in named & own:
                links.setdefault(number > numbers[i], i)
    # Where the heading gives no direction, either one agrees with the order, but not both.
    wrong = links.get(is_back) if is_back != is_on else links.get(True) if len(links) > 1 else None
    if wrong is not None:
        cause = f"{column.label!r} gives the operations another order than {parts.sequence.label!r}"
        context.ask(
            f"{column.error(cause, wrong)}. Number them in their order, or leave it out?",
            left_out(column.label, f"they follow {parts.sequence.label!r}"),
        )


def _warn_of_later_releases(context: Context, column: Column, jobs: dict[str, Rows]) -> None:
    texts = column.texts
    late = [
        name
        for name, job in jobs.items()
        if any(
            texts[i] != texts[job.places[0]] and not is_dash(column.values[i]) for i in job.places
        )
    ]
    if late:
        context.warnings.append(
            f"{column.label!r} has dates for later operations of {some(late)}, but only a whole "
            "job can be released: the first date in its route holds for all its operations"
        )


def _warn_of_later_links(context: Context, column: Column, jobs: dict[str, Rows]) -> None:
    names = Names(jobs)
    late = [
        name
        for name, job in jobs.items()
        if is_dash(column.values[job.places[0]])
        if any(
            names.find(n) is not None
            for i in job.places
            for n in listed_jobs(column.values[i], names)
        )
    ]
    if late:
        context.warnings.append(
            f"{column.label!r} names jobs at later operations of {some(late)}, but only a whole "
            "job can wait for another: its first operation waits too"
        )


def _for_jobs(context: Context, column: Column, jobs: dict[str, Rows]) -> Column | None:
    """The column with one cell for each job, if it says something about jobs."""
    filled, varying, role = _filled(column, jobs), _varying(column, jobs), _role(context, column)
    kind = JOB_TERMS[role].kind if role in JOB_TERMS else None
    if varying and (role == "weight" or kind not in (None, "date")):
        raise column.error(f"a job has one {role!r}, but its operations differ here", varying[-1])
    is_date = role != "family" and (column.kind == DATES or role in ("due", "release") or kind)
    if (
        varying
        and not is_date
        and role not in ("quantity", "family")
        and not column.mentions("quantity")
    ):
        context.findings.columns.append((column.label, "not used"))
        return None
    at = -1 if is_date and role != "release" and not column.mentions("release_hint") else 0
    if varying and (kind or role in ("due", "release")):
        context.understood.append(
            f"a job's {role} date is that of its {'last' if at else 'first'} operation"
        )
    if kind == "jobs" or (not role and column.mentions("dependency")):
        _warn_of_later_links(context, column, jobs)
    if role == "release" or (not role and column.says("release")):
        _warn_of_later_releases(context, column, jobs)
    chosen = zip(filled, jobs.values(), strict=True)
    return column.at([column.rows[own[at] if own else job.places[0]] for own, job in chosen])
