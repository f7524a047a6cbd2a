"""Columns that are machines side by side, of which a job needs one, and not stages in turn."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names
from flowfront.formats.layout.columns import JobTable, Step
from flowfront.formats.layout.context import Context, some
from flowfront.formats.layout.evidence import is_numbered_step, stem_of
from flowfront.formats.machine_counts import Counts
from flowfront.formats.questions import answer
from flowfront.shop.errors import InputError

Group = tuple[str, list[Step]]
_UNLIKE = 2.5  # the ratio of two times of a job from which they are hardly for the same work


def with_alternatives(context: Context, steps: list[Step]) -> list[Step]:
    """Merge the stages of a table of operations that `--machines` calls one."""
    flag = context.hints.machines
    for stage, machines in zip(flag.stages, flag.alternatives, strict=True):
        places = [Names(step.name for step in steps).find(name) for name in machines]
        if None in places:
            name = machines[places.index(None)]
            raise InputError(f"{context.where}: --machines: no operation is at {name!r}")
        if own := [steps[place] for place in places if place is not None]:
            steps = _merged(steps, stage, own)
    return steps


def _merged(steps: list[Step], stage: str, own: list[Step]) -> list[Step]:
    merged = Step(stage, [s.times[0] for s in own], [s.name for s in own])
    merged.setups, merged.lag = [c for s in own for c in s.setups[:1]], own[0].lag
    return [merged if s is own[0] else s for s in steps if s is own[0] or s not in own]


def settle_alternatives(context: Context, table: JobTable, steps: list[Step]) -> list[Step]:
    """Ask about stages that may be machines of one stage, or merge them if nothing else fits."""
    is_told = bool(context.hints.machines.stages) or any(c.is_own for s in steps for c in s.times)
    is_known = not table.steps and "stages" in context.keys
    # Routes that columns spell out, like those of our own sheet, name stages in turn.
    is_told |= bool(steps[0].places) and (context.has_own_routes or not table.steps)
    if is_told or is_known or context.stage_count == len(steps):
        return steps
    if _are_rated_machines(table, steps) and "stages" not in context.keys:
        name = _shared_name(steps) or "Machines"
        is_series = len({stem_of(step.name)[0] for step in steps}) == 1
        if table.lists == "machine" and is_series and _lack_rates(steps) and not steps[0].places:
            context.understood.append(
                f"a job needs one of {some([step.name for step in steps])}, and cannot use one "
                "that has no rate for it; if they are stages in turn, name them with --machines"
            )
            return _merged(steps, name, steps)
        groups = [(name, steps)]
    elif table.is_in_order:
        tied = ([step for step in steps if step.name in names] for names in table.ties)
        groups = [(_name(own), own) for own in tied if len(own) > 1]
    else:
        groups = list(_groups(steps, from_operations=bool(table.steps)))
        if table.lists in ("stage", "operation"):  # only the times can speak against the heading
            is_listed = "stages" in context.keys or table.lists == "operation"
            groups = [(name, own) for name, own in groups if not is_listed and _do_like_work(own)]
    if groups:
        _ask(context, steps, groups)
    return steps


def _are_rated_machines(table: JobTable, steps: list[Step]) -> bool:
    """Like P1, P2 and P3, with rates or times by family, and nothing to put them in order."""
    stems = {stem_of(step.name)[0] for step in steps}
    is_named = not any(lexicon.says(stem, "stage", "operation") for stem in stems)
    is_unlike_work = not any(lexicon.mentions(step.name, "process") for step in steps)
    are_peers = len(stems) == 1 or (table.lists == "machine" and is_unlike_work)
    by_family = table.lists == "machine" and any(
        lookup.sheet is steps[0].times[0].sheet and lookup.key.field == "family"
        for lookup in table.lookups
    )
    are_rates = all((by_family or s.times[0].measure.is_rate) and not s.machines for s in steps)
    return len(steps) > 1 and are_rates and are_peers and is_named and not table.is_in_order


def _lack_rates(steps: list[Step]) -> bool:
    times = [step.times[0] for step in steps]
    return times[0].measure.is_rate and not all((column.numbers > 0).all() for column in times)


def _do_like_work(steps: list[Step]) -> bool:
    times = np.array([step.times[0].numbers for step in steps])
    shared = times[:, (times > 0).sum(axis=0) > 1]
    if not shared.size or is_numbered_step(steps[0].name):
        return False
    return bool((np.nanmax(shared, axis=0) < _UNLIKE * np.nanmin(shared, axis=0)).all())


def _ask(context: Context, steps: list[Step], groups: list[Group]) -> None:
    apart = context.counted([step.name for step in steps])
    firsts = {own[0].name: (name, tuple(step.name for step in own)) for name, own in groups}
    others = {step.name for _, own in groups for step in own[1:]}
    together = Counts.of(
        dict(firsts.get(s, (s, count)) for s, count in apart.by_stage().items() if s not in others)
    )
    answers = [
        answer("it needs one of them", machines=str(together)),
        answer("it passes them in turn", machines=str(apart)),
    ]
    are_steps = all(
        is_numbered_step(step.name) and not np.isnan(step.times[0].numbers).any() for step in steps
    )
    listed = "; ".join(some([repr(step.name) for step in own]) for _, own in groups)
    context.ask(
        f"{groups[0][1][0].times[0].place}: does a job need only one of {listed}?",
        *answers[:: -1 if are_steps else 1],
        typed="machines",
    )


def _groups(steps: list[Step], from_operations: bool) -> Iterator[Group]:
    plain = [step for step in steps if not step.machines and step.times[0].heading]
    taken: list[Step] = []
    by_stem = sorted((s for s in plain if stem_of(s.name)[1]), key=lambda s: stem_of(s.name)[0])
    for stem, found in groupby(by_stem, key=lambda step: stem_of(step.name)[0]):
        own = list(found)
        # "Machine 1" and "Machine 2" are stages in many flow shops, so they need more evidence.
        is_machine = stem == "m" or lexicon.says(stem, "machine")
        is_suspect = from_operations or len(own) < len(steps) or _share_barred(own) > 0.3
        is_specific = len(stem) > 1 and not is_numbered_step(own[0].name)
        if len(own) > 1 and (is_specific or (is_machine and is_suspect)):
            taken += own
            yield _shared_name(own) or "Machines", own
    runs: list[list[Step]] = []
    for step in (step for step in plain if step not in taken):
        if runs and _are_alike(runs[-1][-1], step):
            runs[-1].append(step)
        else:
            runs.append([step])
    for run in (run for run in runs if len(run) > 1):
        yield _name(run), run


def _name(machines: list[Step]) -> str:
    return _shared_name(machines) or " or ".join(step.name for step in machines)


def _share_barred(steps: Sequence[Step]) -> float:
    return float(np.isnan([step.times[0].numbers for step in steps]).any(axis=0).mean())


def _are_alike(left: Step, right: Step) -> bool:
    """Blanks that never meet, with a shared word or with like times where a job has both."""
    a, b = left.times[0].numbers, right.times[0].numbers
    barred = np.isnan(a) ^ np.isnan(b)
    both = (a > 0) & (b > 0)
    shared = _shared_name([left, right])
    if shared and any(lexicon.mentions(step.name, "variant") for step in (left, right)):
        return True
    if (np.isnan(a) & np.isnan(b)).any() or not barred.any():
        return False
    apart = np.abs(np.log(a[both] / b[both])).max(initial=0)
    if lexicon.without(shared, "time", "stage", "operation", "numbered"):
        return bool(apart < np.log(_UNLIKE))
    return bool(both.sum() >= 4 and apart < np.log(_UNLIKE) / 2 and barred.mean() > 0.25)


def _shared_name(steps: Sequence[Step]) -> str:
    """The words, as the first one writes them, that all have."""
    stems = [set(stem_of(step.name)[0].split()) for step in steps]
    first = (
        steps[0].times[0].measure.bare
        if steps[0].name.startswith(steps[0].times[0].measure.bare)
        else steps[0].name
    )
    parts = [part.rstrip("0123456789#-") for part in first.replace("_", " ").split()]
    return " ".join(
        part for part in parts if len(part) > 1 and all(lexicon.plain(part) in own for own in stems)
    )
