"""The table in a sheet of shifts or closed periods, and the machines that each row is for."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Sheet, folded, words
from flowfront.formats.layout.columns import TEXT, Column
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
        self._users: dict[str, Machines] = defaultdict(list)
        spare = [c for c in columns_of(self.table, self.table.others) if c.given]
        for column in (c for c in spare if context.flagged(c.label) != "ignore"):
            if self._takes_as_place(column) or (
                not self._pattern and self._takes_as_pattern(column)
            ):
                self.table.others.remove(column.index)

    def _takes_as_place(self, column: Column) -> bool:
        """Under any heading, names of stages or machines say whom a row is for."""
        machines = (machine["name"] for stage in self._context.machines for machine in stage)
        for role, names in (("stage", self._context.keys["stages"]), ("machine", machines)):
            is_free = role not in self.table.columns and not column.mentions("remark")
            if (
                is_free
                and (own := telling(names)) & {*map(folded, column.texts)}
                and holds(column, {*own, "all"})
            ):
                self.table.columns[role] = column.index
                return True
        return False

    def _takes_as_pattern(self, column: Column) -> bool:
        """Whether the stages or the machines have a column that names its values."""
        names, found = {*map(folded, column.texts)} - {""}, dict[tuple[int, int], list[str]]()
        for role, table in self._context.side_tables[:]:
            for own in columns_of(table, table.others) if role in ("stages", "machines") else ():
                is_alike = words(own.heading) == words(column.heading) or (
                    own.mentions("shifts") and column.mentions("shifts")
                )
                is_linked = holds(own, names) and (is_alike or own.kind == TEXT)
                if own.mentions("remark") or self._context.flagged(own.label) or not is_linked:
                    continue
                table.others.remove(own.index)
                for i, row in own.filled():
                    if not (parts := parts_of(own.texts[i], names)):
                        where = f"{short(column.sheet)}: {some(sorted(names), 12)}"
                        raise own.error(f"{own.texts[i]!r} is none of the patterns in {where}", i)
                    if table.sheet.text(row, table.columns["stage"]) not in self._context.unvisited:
                        found |= dict.fromkeys(
                            machines_named(self._context, table, row) or (), parts
                        )
                self._pattern = column
                break
        for machine, parts in found.items():
            for name in parts:
                self._users[name].append(machine)
        return self._pattern is not None

    def _pattern_at(self, row: int) -> str:
        return self.table.sheet.text(row, self._pattern.index) if self._pattern else ""

    def machines(self, row: int) -> Machines | None:
        """None for the whole shop."""
        named = machines_named(self._context, self.table, row)
        if not (pattern := self._pattern_at(row)):
            return named
        if not (users := self._users.get(folded(pattern), [])):
            self._context.leave_out(f"the pattern {pattern!r}, which no machine has")
        return [machine for machine in users if named is None or machine in named]

    def is_for_a_machine(self, row: int) -> bool:
        column = self.table.columns.get("machine")
        is_named = column is not None and bool(self.table.sheet.text(row, column))
        return is_named and self.machines(row) is not None

    def check_patterns(self, has_default: bool) -> None:
        """A machine that is left without a pattern must not run around the clock by oversight."""
        covered = (
            {m for row in self.table.records() for m in self.machines(row) or ()}
            if self._pattern
            else set()
        )
        for s, stage in enumerate(
            self._context.machines if self._pattern and not has_default else ()
        ):
            for k, machine in enumerate(stage):
                if (s, k) not in covered:
                    raise InputError(
                        f"{self.table.sheet.where}: {machine['name']!r} at "
                        f"{self._context.keys['stages'][s]!r} has none of these patterns. Give it "
                        "one, or add rows with no pattern, which are for all such machines"
                    )
