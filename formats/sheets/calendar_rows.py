"""The table in a sheet of shifts or closed periods, and the machines that each row is for."""

from contextlib import suppress
from typing import Any

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Sheet, folded, words
from flowfront.formats.layout.columns import TEXT, Column
from flowfront.formats.layout.contents import labels
from flowfront.formats.layout.context import Context, short, some
from flowfront.formats.layout.headings import Table, field_of, vocabulary
from flowfront.formats.layout.references import holds, parts_of, telling
from flowfront.formats.sheets.machines import machines_named, table_with
from flowfront.formats.sheets.plant_columns import columns_of
from flowfront.shop.errors import InputError

UNTIL = "to, until, end, ends, end time, closes"
_PLACE = vocabulary(stage="stage, stage name", machine="machine, machine name")
_IN_OTHER_WORDS = {
    "to": ("until",),
    "from": ("before", "begin"),
    "day": ("weekday",),
    "date": ("calendar",),
}
Machines = list[tuple[int, int]]
"""Each by its stage and its index there."""


def keys_of(context: Context, machine: tuple[int, int] | None) -> dict[str, Any]:
    return context.keys if machine is None else context.machines[machine[0]][machine[1]]


def _table(
    context: Context, sheet: Sheet, fields: dict[str, str], needed: tuple[str, ...]
) -> Table:
    """Under our own headings, or else under those of other languages."""

    def translated(value: Any) -> str | None:
        if (flagged := context.flagged_role(value)) or field_of(value, fields):
            return flagged
        role = next((r for r, own in _IN_OTHER_WORDS.items() if lexicon.says(value, *own)), None)
        return "from" if role == "date" and role not in fields.values() else role

    with suppress(InputError):
        table = table_with(sheet, fields, *needed, flagged=context.flagged_role)
        if "day" not in fields.values() or table.columns.keys() & {"day", "date"}:
            return table
    return table_with(sheet, fields, *needed, flagged=translated)


class CalendarRows:
    """A row is for the whole shop, unless it names a stage, a machine, or a pattern of theirs."""

    def __init__(self, context: Context, sheet: Sheet, fields: dict[str, str], *needed: str):
        self._context, self.table = context, _table(context, sheet, fields | _PLACE, needed)
        self._pattern: Column | None = None
        for column in columns_of(self.table, self.table.others):
            if not column.given or context.flagged(column.label) == "ignore":
                continue
            if role := self._role_by_names(column):
                self.table.columns[role] = column.index
            elif not self._pattern and _has_patterns(context, column, "day" in fields.values()):
                self._pattern = column
            else:
                continue
            self.table.others.remove(column.index)

    def _role_by_names(self, column: Column) -> str | None:
        """Under any heading, names of stages or machines say whom a row is for."""
        machines = (machine["name"] for stage in self._context.machines for machine in stage)
        for role, names in (("stage", self._context.keys["stages"]), ("machine", machines)):
            own = telling(names) & labels(column)
            is_free = role not in self.table.columns and not column.mentions("remark")
            if own and is_free and holds(column, {*own, "all"}):
                return role
        return None

    def _pattern_at(self, row: int) -> str:
        return self.table.sheet.text(row, self._pattern.index) if self._pattern else ""

    def machines(self, row: int) -> Machines | None:
        """None for the whole shop."""
        named = machines_named(self._context, self.table, row)
        if not (pattern := self._pattern_at(row)):
            return named
        if not (users := self._context.patterns.get(folded(pattern), [])):
            self._context.leave_out(f"the pattern {pattern!r}, which no machine has")
        return [machine for machine in users if named is None or machine in named]

    def is_for_a_machine(self, row: int) -> bool:
        column = self.table.columns.get("machine")
        is_named = column is not None and bool(self.table.sheet.text(row, column))
        return is_named and self.machines(row) is not None

    def check_patterns(self, has_default: bool) -> None:
        """A machine that is left without a pattern must not run around the clock by oversight."""
        if not self._pattern or has_default:
            return
        context = self._context
        covered = {machine for row in self.table.records() for machine in self.machines(row) or ()}
        covered.update(*context.patterns.values())
        for s, stage in enumerate(context.machines):
            for name in (own["name"] for k, own in enumerate(stage) if (s, k) not in covered):
                raise InputError(
                    f"{self.table.sheet.where}: {name!r} at {context.keys['stages'][s]!r} has none "
                    "of these patterns. Give it one, or add rows with no pattern, which are for "
                    "all such machines"
                )


def _has_patterns(context: Context, column: Column, of_shifts: bool) -> bool:
    """Whether stages or machines name its values. If so, `context.patterns` has who names which."""
    if holds(column, context.patterns.keys()):
        return True
    names, chosen = labels(column), dict[tuple[int, int], list[str]]()
    for table in (table for role, table in context.side_tables if role in ("stages", "machines")):
        spare = (own for own in columns_of(table, table.others) if not context.flagged(own.label))
        if not (own := next((own for own in spare if _refers_to(own, column)), None)):
            continue
        table.others.remove(own.index)
        for i, row in own.filled():
            parts = parts_of(own.texts[i], names)
            if not parts and of_shifts:
                where = f"{short(column.sheet)}: {some(sorted(names), 12)}"
                raise own.error(f"{own.texts[i]!r} is none of the patterns in {where}", i)
            if table.sheet.text(row, table.columns["stage"]) not in context.unvisited:
                machines = machines_named(context, table, row) or ()
                chosen |= dict.fromkeys(machines, parts or [folded(own.texts[i])])
    for machine, parts in chosen.items():
        for name in parts:
            context.patterns.setdefault(name, []).append(machine)
    return bool(chosen)


def _refers_to(own: Column, column: Column) -> bool:
    """Numbers and notes may agree by chance, so they need a like heading as well."""
    is_alike = words(own.heading) == words(column.heading)
    if own.mentions("remark"):
        is_place = is_alike and len(set(own.texts)) > 1
        return is_place and labels(column) <= labels(own)  # such as a hall that is closed
    is_alike |= own.mentions("shifts") and column.mentions("shifts")
    if is_alike and own.kind == TEXT and labels(own) & labels(column):
        return True
    return holds(own, labels(column)) and (is_alike or own.kind == TEXT)
