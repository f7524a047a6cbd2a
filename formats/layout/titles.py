"""A unit of time that stands in a title or a footnote, and not in a heading."""

import re
from collections.abc import Iterator
from itertools import pairwise

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Sheet
from flowfront.formats.books.units import measure_of, time_unit
from flowfront.formats.layout.context import Context, as_role, left_out, short
from flowfront.formats.layout.headings import Table

_IN = ("in", "en", "em", "w", "v", "в", "unit", "units", "einheit")
_NO_UNITS = ("second", "minute", "hour", "day")  # as in "Second shift" and "Day plan"
_ABBREVIATIONS = ("min", "sec", "hrs")  # other short ones, such as "std", are also other words


def unit_in_titles(context: Context, sheet: Sheet, header: int, kind: str) -> str | None:
    """The unit that a title plainly gives the times of a kind: time, setup, lag or changeover."""
    of_setups = kind == "changeover"  # a table of nothing else
    rivals = {"due", "release", "derived", "setup", "lag"} - {kind, "setup" if of_setups else kind}
    for place, text in _titles(sheet, header, of_setups):
        units, role = units_named(text), context.flagged_role(text)
        if not units or role == "ignore":
            continue
        (unit, is_marked), *others = units.items()
        is_timed = of_setups or is_marked or lexicon.mentions(text, "time", "setup", "lag")
        is_mixed = others or lexicon.mentions(text, *rivals)
        if role == "unit" or (is_timed and not is_mixed):
            context.understood.append(f"times in {short(sheet)} are {unit}, as {text!r} says")
            return unit
        if is_timed or unit != "days":  # as in "The coming days"
            context.titles.append((place, text, list(units)))
    return None


def note_unit(context: Context, table: Table, column: int, kind: str) -> None:
    """Record a column's unit, from its heading or else from a title."""
    measure = measure_of(table.heading(column))
    unit = measure.unit or unit_in_titles(context, table.sheet, table.header, kind)
    context.cells.units.note(table.sheet, table.header, column, measure._replace(unit=unit))


def ask_about_titles(context: Context) -> None:
    """Those that are not plain matter only if they name another unit than the plan's."""
    unit = context.cells.unit
    for place, text, units in context.titles:
        if len(units) > 1 or unit not in (None, units[0]):
            context.ask(
                f"{place}: {text!r} speaks of {' and '.join(units)}. Is that the unit of the "
                "times? A unit in a column's heading, as in 'Cut (min)', is always taken.",
                as_role(f"the times of this sheet are {units[0]}", "unit", text),
                left_out(text, f"they are {unit or 'all in one unit'}"),
            )


def _titles(sheet: Sheet, header: int, of_setups: bool) -> Iterator[tuple[str, str]]:
    upright = sheet.transposed() if sheet.flipped else sheet
    rows = list(upright.filled_rows())
    for row in dict.fromkeys((*rows[:60], *rows[-10:])):
        cells = upright.filled(row)
        is_above = not sheet.flipped and row < header - (not of_setups)
        if (
            not (of_setups or sheet.flipped)
            and row == header - 1
            and cells[0] > min(upright.filled(header), default=0)
        ):
            continue  # a heading over some of the columns
        for column in (
            cells if is_above or len(cells) == 1 else cells[: of_setups and row == header]
        ):
            if type(upright.value(row, column)) is str:
                yield upright.place(row, column), upright.text(row, column)
    if sheet.title or of_setups:
        yield sheet.where, short(sheet).removesuffix(".csv")


def units_named(text: str) -> dict[str, bool]:
    """Each with whether brackets or an "in" mark it as a unit. "The next 14 days" has none."""
    if lexicon.mentions(text, "shifts", "workday") and not lexicon.mentions(text, "time"):
        return {}
    tokens = lexicon.plain(text).split()
    bracketed = {lexicon.plain(t) for t in re.findall(r"[(\[（]([^()\[\]（）]*)[)\]）]", text)}
    found: dict[str, bool] = {}
    for before, word in pairwise(["", *tokens]):
        is_marked = before in _IN or word in bracketed
        is_clear = word not in _NO_UNITS and (len(word) > 3 or word in _ABBREVIATIONS)
        is_counted = before.isdecimal() and word not in bracketed
        unit = time_unit(word) if is_marked or is_clear else None
        if word[-1] >= "\u3040":  # words run together in these scripts
            unit = unit or (time_unit(word[-2:]) if len(word) > 1 else None)
        if unit and not is_counted:
            found.setdefault(unit, is_marked)
    return found
