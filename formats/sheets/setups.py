"""Turning labelled setups, between jobs or between families, into each stage's table."""

from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, Sheet, folded, words
from flowfront.formats.books.units import measure_of
from flowfront.formats.layout.context import Context, short
from flowfront.formats.layout.evidence import stem_of
from flowfront.formats.machine_counts import escaped
from flowfront.formats.questions import answer
from flowfront.formats.sheets.machines import machine_number
from flowfront.formats.sheets.setup_cells import CROSSED, converted, is_wildcard, located
from flowfront.formats.sheets.setup_tables import Pairs, setup_tables
from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats

Visits = list[tuple[int, dict[str, Any]]]


def read_setups(context: Context, sheets: list[tuple[str, Sheet]]) -> None:
    """A sheet for one machine takes precedence over its stage's, and that over one for all."""
    stages = Names(context.keys["stages"])
    sources: dict[tuple[int | None, int | None], Pairs] = {}
    for name, sheet in sheets:
        for stage, pairs in setup_tables(context, name, sheet, stages):
            place = _machine_meant(context, stage, pairs) if pairs.machine else (stage, None)
            if name and place == (None, None):
                _ask_about_title(context, name, sheet)
            if sources.setdefault(place, pairs) is not pairs:
                which = "all stages" if stage is None else f"the stage {stages.names[stage]!r}"
                which = f"the machine {pairs.machine!r}" if pairs.machine else which
                raise InputError(
                    f"{sheet.where}: {short(sources[place].sheet)} already has the setups of "
                    f"{which}"
                )
    shared: dict[str, list[Floats | None]] = {}
    for stage, name in enumerate(stages.names):
        visitors = context.visits(stage)
        pairs_here = sources.get((stage, None), sources.get((None, None)))
        by_job = context.job_setups.get(stage)
        # In our own sheets, a step's setup is meant to stand beside its stage's table.
        by_step = [s for _, s in visitors if "setup" in s and not context.has_own_routes]
        if (by_job or by_step) and pairs_here:
            has_times = bool(by_step) or any(map(any, by_job or ()))
            if _table_counts(context, name, has_times, pairs_here, (stage, None) in sources):
                by_job = None
                while by_step:
                    del by_step.pop()["setup"]
            else:
                pairs_here = None
        if by_job:
            shared.setdefault("setups", [None] * len(stages.names))[stage] = _whatever_came_before(
                context, stage, by_job
            )
            context.understood.append(f"setups at {name!r}: each job's own, whatever came before")
        elif pairs_here:
            key, table = _table(context, pairs_here, name, visitors)
            shared.setdefault(key, [None] * len(stages.names))[stage] = table
        elif any("setup" in step for _, step in visitors):
            context.understood.append(f"setups at {name!r}: each step's own, whatever came before")
        elif sources:
            context.understood.append(f"no setups are given for {name!r}, so they are 0")
        for k, machine in enumerate(context.machines[stage]):
            if own := sources.get((stage, k)):
                if by_job and any(map(any, by_job)):
                    context.leave_out(f"the jobs' setups on {machine['name']!r}, which has its own")
                users = context.visits(stage, k)
                machine.update([_table(context, own, f"{name}, {machine['name']}", users)])
    context.keys |= shared


def _ask_about_title(context: Context, name: str, sheet: Sheet) -> None:
    """A table for all stages may have a title like "Oven changeovers", which speaks of only one."""
    stages = context.keys["stages"]
    for row in takewhile(lambda row: len(sheet.filled(row)) == 1, sheet.filled_rows()):
        text = sheet.text(row, column := sheet.filled(row)[0])
        subject = lexicon.plain(lexicon.without(measure_of(text).bare, "setup", "time", "filler"))
        meant = [
            stage
            for stage, machines in zip(stages, context.machines, strict=True)
            for own in (stage, *(machine["name"] for machine in machines))
            if subject and subject in (lexicon.plain(own), stem_of(own)[0])
        ]
        if len(set(meant)) == 1 < len(stages):
            only = f"{escaped(f'setups at {meant[0]}')}={escaped(name)}"
            context.ask(
                f"{sheet.place(row, column)}: is {text!r} only for the stage {meant[0]!r}?",
                answer("it is", sheets=only),
                answer("it is for all stages", sheets=f"setups={escaped(name)}"),
            )


def _table_counts(
    context: Context, stage: str, has_times: bool, pairs: Pairs, is_own: bool
) -> bool:
    """Whether a stage's setups come from a table, though the jobs have a column for them too."""
    column, table = f"setup column at {stage}", f"setup table at {stage}"
    if context.flagged(table) == "ignore":
        context.ignored.append(f"the {table}")
        return False
    if context.flagged(column) == "ignore":
        context.ignored.append(f"the {column}")
    elif has_times:
        answers = [
            answer(f"those of {short(pairs.sheet)}", ignore=escaped(column)),
            answer("those of the jobs", ignore=escaped(table)),
        ]
        context.ask(
            f"{pairs.sheet.where}: the jobs have a column of setups at {stage!r} too. Which count "
            "at that stage?",
            *answers[:: 1 if is_own else -1],
        )
    return True


def _whatever_came_before(context: Context, stage: int, by_machine: list[list[float]]) -> Floats:
    """The stage's matrix. Machines whose setups differ from the first one's get their own."""
    first = by_machine[0]
    for machine, own in zip(context.machines[stage], by_machine, strict=False):
        if own != first:
            machine["setups"] = np.tile(own, (len(own) + 1, 1))
    return np.tile(first, (len(first) + 1, 1))


def _machine_meant(context: Context, stage: int | None, pairs: Pairs) -> tuple[int, int]:
    found = [
        (s, k)
        for s, machines in enumerate(context.machines)
        if stage in (None, s)
        if (k := machine_number(pairs.machine, [own["name"] for own in machines])) is not None
    ]
    if len(found) != 1:
        cause = "is at several stages; name its stage" if found else "is none of the machines"
        raise InputError(f"{pairs.sheet.where}: {pairs.machine!r} {cause}")
    return found[0]


def _table(context: Context, pairs: Pairs, stage: str, visitors: Visits) -> tuple[str, Floats]:
    """The key and value of the setups, after checking that every pair that can occur has a time."""
    names, owner, needed, by_family = _subjects(context, pairs, visitors)
    if pairs.times is None or pairs.times.shape[1] != len(names.names):
        pairs.times = converted(context, pairs, names)
    times = pairs.times.copy()
    used = np.array([i in needed for i in range(len(names.names))])
    has_first = bool((times[0] >= 0).any())
    # An X bans a changeover that could occur. Elsewhere it is just a mark for "does not apply".
    possible = np.r_[has_first, used][:, None] & used & ~np.eye(len(used) + 1, len(used), -1, bool)
    times[times == CROSSED] = np.where(possible, np.inf, np.nan)[times == CROSSED]
    for before, after in np.argwhere(np.isnan(times) & possible)[:1]:
        origin = f"from {names.names[before - 1]!r}" if before else "on an empty machine"
        cause = f"the setup {origin} to {names.names[after]!r} at stage {stage!r} is missing"
        for row, column, cell in located(context, pairs, names):
            if (row, column) == (before, after):
                raise pairs.sheet.error(
                    *cell, cause + "; write 0 if there is none, or X if it is forbidden"
                )
        raise InputError(f"{pairs.sheet.where}: {cause}")
    kind = f"{len(names.names)} families" if by_family else "jobs"
    first = "" if has_first else "; no first setups, so they are 0"
    context.understood.append(
        f"setups at {stage!r}: between {kind}, from {short(pairs.sheet)}{first}"
    )
    table = np.nan_to_num(times, posinf=np.inf)[np.ix_(np.r_[0, owner + 1], owner)]
    return "family_setups" if by_family else "setups", table


class _Subjects(NamedTuple):
    """What the labels of a table may be."""

    names: Names
    owner: Any  # for each job, or each spelling of a family as it first appears: its name's index
    needed: set[int | None]  # the names that come to these machines
    are_families: bool


def _subjects(context: Context, pairs: Pairs, visitors: Visits) -> _Subjects:
    kinds = list(dict.fromkeys([*context.families, *context.step_families]))
    labels = {label for row in pairs.cells.values() for label in row}
    has_wildcards = any(map(is_wildcard, labels - {*context.keys["jobs"], *kinds}))
    labels |= pairs.cells.keys() if has_wildcards else set()
    are_exact = labels >= set(kinds)
    spellings = {name if are_exact else folded(name): name for name in kinds}
    jobs, families = Names(context.keys["jobs"]), Names(spellings.values())
    options = [_Subjects(jobs, np.arange(len(jobs.names)), {job for job, _ in visitors}, False)]
    if kinds and (families.names != jobs.names or pairs.between):
        of_jobs = dict(enumerate(context.families))
        met = {step.get("family") or of_jobs.get(job, "") for job, step in visitors} - {""}
        owner = np.array(list(map(families.find, kinds)))
        options.append(_Subjects(families, owner, set(map(families.find, met)), True))
    if pairs.between:
        options = [
            o for o in options if words(pairs.between) == ("jobs", "families")[o.are_families]
        ]
        if not options:
            cause = (
                "setups are between jobs, or between families if the jobs have a column for them"
            )
            raise InputError(f"{pairs.sheet.where}: {cause}")

    def fit(option: _Subjects) -> tuple[float, int]:
        found, needed = [option.names.find(label) for label in labels], option.needed
        return len(needed & set(found)) / max(1, len(needed)), -found.count(None)

    if len(options) > 1 and fit(options[0]) == fit(options[1]) and fit(options[0])[0] == 1:
        raise InputError(
            f"{pairs.sheet.where}: its labels name both jobs and families; rename one kind"
        )
    return max(options[::-1] if has_wildcards else options, key=fit)
