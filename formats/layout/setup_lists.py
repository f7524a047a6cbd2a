"""Finding the columns of a list of setups: from, to and time, under whatever headings."""

from typing import Any

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, Sheet, as_text, is_dash
from flowfront.formats.books.units import measure_of, names_other_unit
from flowfront.formats.books.values import looks_timed
from flowfront.formats.layout.contents import truth_of
from flowfront.formats.layout.context import Context, as_role
from flowfront.formats.layout.headings import Role, Table, field_of, stage_of, table_at, vocabulary
from flowfront.formats.machine_counts import escaped
from flowfront.formats.questions import answer

_FIELDS = vocabulary(
    stage="stage, stage name",
    machine="machine, machine name",
    before="from, from job, from family, previous, previous job, predecessor",
    after="to, to job, to family, next, next job, successor",
    time="time, setup, setup time, changeover, changeover time, duration, minutes, hours",
)
_FLAGGED = {"from": "before", "to": "after", "changeover": "time"}
_SAMPLE = 200  # rows


def list_at(
    context: Context, sheet: Sheet, header: int, stages: Names, labels: Names
) -> Table | None:
    """The list under this row, if it heads one. `labels` are the jobs and the families."""

    def role_of(value: Any) -> Role | None:
        flagged = context.flagged_role(value)
        if flagged in (*_FLAGGED, "ignore"):
            return _FLAGGED.get(flagged)
        return field_of(value, _FIELDS) or stage_of(value, stages)

    headings = {column: as_text(sheet.value(header, column)) for column in sheet.filled(header)}
    known = {"before", "after"} <= set(map(role_of, headings.values()))
    rows = [row for row, _ in zip(sheet.filled_rows(header + 1), range(_SAMPLE), strict=False)]
    if not known and (
        not 2 < len(headings) < 30
        or any(labels.find(text) is not None for text in headings.values())
    ):
        return None
    cells = {c: [v for row in rows if not is_dash(v := sheet.value(row, c))] for c in headings}
    table = table_at(sheet, header, role_of)
    free = [column for column in table.others if context.flagged(headings[column]) is None]

    def take(role: str, column: int) -> None:
        table.columns[role] = column
        table.others.remove(column)
        free.remove(column)

    def mostly(names: Names, column: int) -> bool:
        texts = [text for text in map(as_text, cells[column]) if text != "*"]
        return 2 * sum(names.find(text) is not None for text in texts) > len(texts)

    for role in ("before", "after"):
        found = [
            c
            for c in free
            if lexicon.mentions(headings[c], role)
            and not lexicon.mentions(headings[c], "setup", "time")
        ]
        if (
            role not in table.columns
            and len(found) == 1
            and any(labels.find(as_text(v)) is not None for v in cells[found[0]])
        ):
            take(role, found[0])
    for role in ("stage", "machine"):
        found = [
            c for c in free if lexicon.says(headings[c], role, *["operation"] * (role == "stage"))
        ]
        if role not in table.columns and found:
            take(role, found[0])
    if not {"before", "after"} <= table.columns.keys():
        ends = [table.columns[r] for r in ("before", "after") if r in table.columns]
        ends = sorted(ends + [column for column in free if mostly(labels, column)])[:2]
        if len(ends) < 2:
            return None
        _ask_which_way(context, sheet, *(headings[column] for column in ends))
    if "stage" not in table.columns:  # it may be headed "machine", if each stage has one
        machines = Names({own["name"] for stage in context.machines for own in stage})
        named = [c for c in free if mostly(stages, c) and not all(map(looks_timed, cells[c]))]
        column = table.columns.get("machine")
        if column is not None and mostly(stages, column) and not mostly(machines, column):
            table.columns["stage"] = table.columns.pop("machine")
        elif named:
            take("stage", named[0])
    if not any(role == "time" or isinstance(role, int) for role in table.columns):
        numeric = {c: headings[c] for c in free if any(map(looks_timed, cells[c]))}
        if (column := _time_column(context, sheet, numeric)) is not None:
            take("time", column)
        for column in free[:] if not numeric else ():  # whether each changeover is allowed
            if cells[column] and None not in map(truth_of, cells[column]):
                take("time", column)
                break
    return table


def _time_column(context: Context, sheet: Sheet, headings: dict[int, str]) -> int | None:
    options = {
        column: text
        for column, text in headings.items()
        if not names_other_unit(text) and not lexicon.mentions(text, "other")
    }
    timed = [
        c for c, t in options.items() if measure_of(t).unit or lexicon.mentions(t, "setup", "time")
    ]
    if options and len(timed) != 1:
        answers = [
            as_role(f"{options[c]!r} has", "changeover", options[c]) for c in timed or options
        ]
        context.ask(f"{sheet.where}: which column has the setup times?", *answers)
        context.stop_if_asked()
    return next(iter(timed), None)


def _ask_which_way(context: Context, sheet: Sheet, first: str, second: str) -> None:
    context.ask(
        f"{sheet.where}: which of {first!r} and {second!r} comes before the setup?",
        *(
            answer(f"{a!r} does", columns=f"from={escaped(a)},to={escaped(b)}")
            for a, b in ((first, second), (second, first))
        ),
    )
    context.stop_if_asked()
