"""The order of the stages in a table with a row for each operation."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from flowfront.formats import lexicon
from flowfront.formats.books.grid import folded
from flowfront.formats.layout.columns import Column
from flowfront.formats.layout.context import ROW_NUMBERS, Context
from flowfront.formats.layout.evidence import is_numbered_step, stem_of
from flowfront.formats.layout.routings import common_order
from flowfront.formats.questions import answer


def stage_order(
    context: Context,
    column: Column,
    routes: Mapping[str, Sequence[str]],
    are_numbered: bool,
    are_rates: bool,
) -> list[str] | None:
    """The best evidence is that operations `are_numbered`, then that stages are, then the rows.

    None if the jobs share no order.
    """
    met = list(dict.fromkeys(stage for route in routes.values() for stage in route))
    listed = [stage for stage in context.keys.get("stages", ()) if stage in met]
    flagged = [stage for stage in context.hints.machines.stages if stage in met]
    flagged = flagged if len(flagged) == len(met) else []
    if not are_numbered and context.stages_in_order:
        return listed
    if not are_numbered and _have_numbers(column, met):
        return sorted(met, key=lambda stage: int(stem_of(stage)[1]))
    # Machines such as "Oven 1" and "Oven 2" may be alternatives, which have no order among them.
    stems = {stage: stem_of(stage)[0] for stage in met if not is_numbered_step(stage)}
    is_open = not (are_numbered or listed or column.says("stage", "operation"))
    has_twins = (
        is_open
        and len(set(stems.values())) < len(stems)
        and all(len(s) > 1 for s in stems.values())
    )
    if has_twins:
        runs = {job: groupby(route, lambda s: stems.get(s, s)) for job, route in routes.items()}
        routes = {
            job: [s for _, run in own for s in sorted(run, key=met.index)]
            for job, own in runs.items()
        }
    if (order := common_order(routes.values(), listed or flagged)) is None:
        if are_numbered or not flagged:
            return None
        context.warnings.append(
            "the jobs' rows are in different orders, and all pass the stages as --machines names "
            f'them; for each to follow its rows, give --columns "sequence={ROW_NUMBERS}"'
        )
        return flagged
    doubt = None if are_numbered else _doubt(column, order, listed, len(routes))
    if doubt and not flagged and (has_twins or (is_open and are_rates)):  # which are asked about
        context.warnings += [f"the stages are in the order of the rows, but {doubt}"] * has_twins
    elif doubt and not flagged:
        context.ask(
            f"{column.place}: the rows pass {', '.join(order)}, but {doubt}. What is the order of "
            "the stages?",
            *(
                answer(" then ".join(own), machines=str(context.counted(own)))
                for own in dict.fromkeys((tuple(order), tuple(listed or order)))
            ),
            typed="machines",
        )
    return flagged if doubt and flagged else order


def _have_numbers(column: Column, stages: Sequence[str]) -> bool:
    """Like 1, 2, 3 or S1, S2, S3. A machine's or a work centre's number is no place in an order."""
    stems, marks = zip(*map(stem_of, stages), strict=True)
    is_generic = not stems[0] or lexicon.says(stems[0], "stage", "operation", "numbered")
    is_place = column.says("operation") or lexicon.plain(column.heading).startswith("stage")
    return is_place and is_generic and len(set(stems)) == 1 and all(map(str.isdecimal, marks))


def _doubt(column: Column, order: list[str], listed: list[str], jobs: int) -> str | None:
    """Why the order of the rows may not be that of the work."""
    if listed:
        return None if listed == order else f"the sheet of stages has {', '.join(listed)}"
    is_sorted = order == sorted(order, key=folded) and len({stem_of(s)[0] for s in order}) > 1
    is_by_stage = jobs > 1 and sum(1 for _ in groupby(column.texts)) == len(order)
    # Two stages are in the order of the alphabet every other time.
    return (
        "that is also the order of the alphabet"
        if is_sorted and (len(order) > 2 or is_by_stage)
        else None
    )
