"""Reading cells as numbers and dates, without guessing what a file leaves ambiguous."""

import re
import unicodedata
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from flowfront.formats.hints import Hints
from flowfront.formats.sheets.grid import Sheet, Unusable
from flowfront.shop.errors import InputError, brief
from flowfront.shop.limits import MAX_VALUE
from flowfront.shop.shifts import SECONDS_PER_UNIT

_PLAIN = re.compile(r"[-+]?(?=[.,]?\d)\d*(?:([.,])\d*)?(?:e[-+]?\d{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{1,4})(?:[ ,T]+(.*))?")
_NAMED_DATE = re.compile(r"(?:[a-z]{3,9}, )?(.*?\b\d{4})\b[ ,]*(.*)", re.IGNORECASE)
_NAMED_FORMATS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_CLOCK_FORMATS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%I:%M%p", "%I %p")
_OTHER_MARK = {".": ",", ",": "."}


class Cells:
    """Reads values, and collects what they show about decimal marks and the order of dates.

    An ambiguous cell gets a provisional value. `settle` then finds the convention from the other
    cells or raises, and says whether the sheets must be read again.
    """

    def __init__(self, hints: Hints) -> None:
        self.unit = hints.time_unit
        self._given = {"decimal": hints.decimal, "order": hints.date_order}
        self._settled: dict[tuple[str, str], str] = {}
        self._seen: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._doubts: dict[tuple[str, str], InputError] = {}

    @property
    def dates_in_doubt(self) -> bool:
        return any(kind == "order" for kind, _ in self._doubts)

    def settle(self) -> bool:
        doubts, self._doubts = self._doubts, {}
        for (kind, where), error in doubts.items():
            anywhere = {c for (about, _), seen in self._seen.items() if about == kind for c in seen}
            evidence = self._seen[kind, where] or anywhere
            if len(evidence) != 1:
                raise error
            self._settled[kind, where] = min(evidence)
        return bool(doubts)

    def _convention(self, kind: str, sheet: Sheet, doubt: InputError) -> str | None:
        known = self._given[kind] or self._settled.get((kind, sheet.where))
        if known is None:
            self._doubts.setdefault((kind, sheet.where), doubt)
        return known

    def number(
        self,
        sheet: Sheet,
        row: int,
        column: int,
        what: str,
        share: bool = False,
        signed: bool = False,
    ) -> float:
        """A number. A `share` may be a percentage."""
        value = given = sheet.value(row, column)
        if isinstance(value, Unusable):
            raise sheet.error(row, column, value)
        if isinstance(value, str):
            value = self._from_text(sheet, row, column, share)
        if isinstance(value, bool) or not isinstance(value, int | float):
            shown = "a blank" if given is None else brief(str(given))
            raise sheet.error(row, column, f"expected a number for {what}, got {shown}")
        if not (-MAX_VALUE if signed else 0) <= value <= MAX_VALUE:
            raise sheet.error(
                row, column, f"{what} must be from 0 to {MAX_VALUE:g}, got {brief(given)}"
            )
        return float(value)

    def duration(
        self, sheet: Sheet, row: int, column: int, what: str, signed: bool = False
    ) -> float:
        """A number of time units, or a cell that the spreadsheet formats as a time."""
        value = sheet.value(row, column)
        if isinstance(value, time):
            value = datetime.combine(date.min, value) - datetime.min
        if not isinstance(value, timedelta):
            return self.number(sheet, row, column, what, signed=signed)
        if self.unit is None or value < timedelta(0):
            raise sheet.error(row, column, f"{what} is the time {value}; give --time-unit")
        return value.total_seconds() / SECONDS_PER_UNIT[self.unit]

    def _from_text(self, sheet: Sheet, row: int, column: int, share: bool) -> float | None:
        text = _plain_text(sheet.value(row, column))
        percent = share and text.endswith("%")
        text = text[:-1].rstrip() if percent else text
        if either := _EITHER.fullmatch(text):
            mark = self._given["decimal"] or (
                "." if (sheet.delimiter, either[1]) == (",", ".") else None
            )
            if mark is None:
                cause = (
                    f"in {text!r}, is {either[1]!r} the decimal mark? Give --decimal point or comma"
                )
                mark = (
                    self._convention("decimal", sheet, sheet.error(row, column, cause)) or either[1]
                )
        elif grouped := _GROUPED.fullmatch(text):
            mark = grouped[2] or _OTHER_MARK.get(grouped[1])
        elif plain := _PLAIN.fullmatch(text):
            mark = plain[1]
        else:
            return None
        if mark and not either:
            self._seen["decimal", sheet.where].add(mark)
        digits = re.sub(r"[.,' ’]", lambda found: "." if found[0] == mark else "", text)
        return float(Decimal(digits).scaleb(-2) if percent else digits)

    def moment(self, sheet: Sheet, row: int, column: int) -> datetime | None:
        """A calendar date, or None if the cell is not written like one."""
        value = sheet.value(row, column)
        if isinstance(value, date):
            return value if isinstance(value, datetime) else datetime.combine(value, time())
        if type(value) is not str or looks_numeric(value):
            return None
        text = unicodedata.normalize("NFKC", value)
        with suppress(ValueError):
            return datetime.fromisoformat(text)
        try:
            if numeric := _NUMERIC_DATE.fullmatch(text):
                return _at(self._numeric_day(sheet, row, column, numeric), numeric[5])
            if named := _NAMED_DATE.fullmatch(text):
                return _at(
                    _parsed(" ".join(re.findall(r"\w+", named[1])), _NAMED_FORMATS), named[2]
                )
        except InputError:
            raise
        except ValueError:
            raise sheet.error(
                row, column, f"{brief(value)} is not a date; write it like 2027-03-01 14:30"
            ) from None
        return None

    def _numeric_day(self, sheet: Sheet, row: int, column: int, found: re.Match[str]) -> datetime:
        first, second, third = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) == 4:
            return datetime(first, second, third)
        order = self._given["order"]
        if len(found[4]) != 4 and (order is None or len(found[4]) != 2):
            raise ValueError  # 01/02/03 could even start with the year
        if order is None and max(first, second) > 12:
            order = "dmy" if first > 12 else "mdy"
            self._seen["order", sheet.where].add(order)
            if len(self._seen["order", sheet.where]) > 1:
                raise sheet.error(row, column, "the dates mix day-first and month-first")
        elif order is None and first != second:
            cause = f"is {found[0]!r} day first or month first? Give --date-order dmy or mdy"
            order = self._convention("order", sheet, sheet.error(row, column, cause))
        day, month = (second, first) if order == "mdy" else (first, second)
        return datetime(third + 2000 * (third < 100), month, day)


def looks_numeric(value: Any) -> bool:
    if type(value) is str:
        text = _plain_text(value)
        return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))
    return isinstance(value, int | float | time | timedelta | Unusable) and not isinstance(
        value, bool
    )


def _plain_text(text: str) -> str:
    if not text.isascii():  # full-width digits and odd spaces, but not "2²" as 22
        text = "".join(
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text
        )
    return text.replace("−", "-").lower().lstrip("'")


def _parsed(text: str, formats: tuple[str, ...]) -> datetime:
    for layout in formats:
        with suppress(ValueError):
            return datetime.strptime(text, layout)
    raise ValueError


def _at(day: datetime, clock: str | None) -> datetime:
    return datetime.combine(day, _parsed(clock, _CLOCK_FORMATS).time()) if clock else day
