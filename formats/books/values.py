"""Reading cells as numbers and dates, without guessing what a file leaves ambiguous."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from flowfront.formats.books.grid import Sheet, Unusable
from flowfront.formats.books.units import Units, time_unit
from flowfront.formats.hints import Hints
from flowfront.formats.questions import Question, Unclear, answer
from flowfront.shop.errors import InputError, brief
from flowfront.shop.limits import MAX_VALUE
from flowfront.shop.shifts import SECONDS_PER_UNIT, Clock
from flowfront.shop.zones import parse_date, with_colons

_PLAIN = re.compile(r"[-+]?(?=[.,]?\d)\d*(?:([.,])\d*)?(?:e[-+]?\d{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{1,4})(?:[ ,T]+(.*))?")
_NAMED_DATE = re.compile(r"(?:[a-z]{3,9}, )?(.*?\b\d{4})\b[ ,]*(.*)", re.IGNORECASE)
_NAMED_FORMATS = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_CLOCK_FORMATS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%I:%M%p", "%I %p")
_OTHER_MARK = {".": ",", ",": "."}
_ASIAN_DATE = re.compile(r"(\d{4}) ?[年년] ?(\d{1,2}) ?[月월] ?(\d{1,2}) ?[日일]")
_SHORT_DATE = re.compile(r"(\d{1,2}[- ][a-z]{3}[- ])(\d\d)\b(?!:)", re.IGNORECASE)
_DATED = re.compile(r"\d{1,4} ?([./-]) ?\d{1,2} ?\1 ?\d{2,4}|\d{4}([./-])\d\d?\2\d")
_MONTH = re.compile(r"(?i)\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\d{4}")
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d))?")
_SPELLED = re.compile(r"(\d+(?:[.,]\d{1,2})?) ?([^\W\d]+)\.? ?")


class Cells:
    """Reads values, and collects what they show about decimal marks and the order of dates.

    An ambiguous cell gets a provisional value. `settle` then finds the convention from the other
    cells or raises, and says whether the sheets must be read again.
    """

    def __init__(self, hints: Hints) -> None:
        self._hints, self.units = hints, Units(hints.time_unit)
        self._given = {"decimal": hints.decimal_mark, "order": hints.date_order}
        self._settled: dict[tuple[str, str], str] = {}
        self._seen: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._doubts: dict[tuple[str, str], Question] = {}
        self.read_clock = ""  # how text like 1:30 was read, if there was any
        self.with_offsets: dict[tuple[datetime, timedelta | None], datetime] = {}
        self.zoned: Clock | None = None  # the shop's clock, once those dates have shown its zone

    @property
    def unit(self) -> str | None:
        return self.units.unit

    @property
    def dates_in_doubt(self) -> bool:
        return any(kind == "order" for kind, _ in self._doubts)

    def settle(self) -> bool:
        doubts, self._doubts = self._doubts, {}
        open_questions: dict[str, Question] = {}
        for (kind, where), question in doubts.items():
            anywhere = {c for (about, _), seen in self._seen.items() if about == kind for c in seen}
            evidence = self._seen[kind, where] or anywhere
            if len(evidence) == 1:
                self._settled[kind, where] = min(evidence)
            else:
                open_questions.setdefault(kind, question)
        if open_questions:
            raise Unclear(*open_questions.values())
        self.units.check()
        if doubts:
            self.units = Units(self._hints.time_unit)
        return bool(doubts)

    def _convention(self, kind: str, sheet: Sheet, doubt: Question) -> str | None:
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
        """A number of time units, a cell formatted as a time, or text like 1:30 or 90 min."""
        value = sheet.value(row, column)
        seconds = _seconds(value, lambda: self._clock(sheet, row, column))
        if seconds is None:
            number = self.number(sheet, row, column, what, signed=signed)
            return self.units.converted(number, sheet, row, column)
        if seconds < 0:
            raise sheet.error(row, column, f"{what} must not be negative, got {value}")
        cause = f"{sheet.place(row, column)}: {what} is the time {value}; give --time-unit"
        return seconds / SECONDS_PER_UNIT[self.units.required(cause, "hours")]

    def _clock(self, sheet: Sheet, row: int, column: int) -> str:
        """Spreadsheets take 1:30 for hours and minutes, unless something speaks of seconds."""
        measure = self.units.measure(sheet, column)
        clock = measure.clock or self._hints.clock
        if clock is None and (measure.unit == "minutes" or "seconds" in (measure.unit, self.unit)):
            text = f"{sheet.place(row, column)}: how long is {sheet.value(row, column)}?"
            options = {"m:ss": "minutes and seconds", "h:mm": "hours and minutes"}
            raise Unclear(Question(text, [answer(v, clock=k) for k, v in options.items()]))
        self.read_clock = clock or "h:mm"
        return self.read_clock

    def _from_text(self, sheet: Sheet, row: int, column: int, share: bool) -> float | None:
        text = _plain_text(sheet.value(row, column))
        if text.isascii() and text.isdecimal():
            return float(text)
        percent = share and text.endswith("%")
        text = text[:-1].rstrip() if percent else text
        if either := _EITHER.fullmatch(text):
            mark = self._given["decimal"] or (
                "." if (sheet.delimiter, either[1]) == (",", ".") else None
            )
            if mark is None:
                doubt = _decimal_question(sheet.place(row, column), text, either[1])
                mark = self._convention("decimal", sheet, doubt) or either[1]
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
        text = _ASIAN_DATE.sub(r"\1/\2/\3", unicodedata.normalize("NFKC", value))
        text = with_colons(_SHORT_DATE.sub(r"\g<1>20\2", text, count=1))
        with suppress(ValueError):
            return parse_date(text)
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
        if len(found[4]) not in (2, 4):
            raise ValueError
        if order is None and len(found[4]) == 2:  # 01/02/03 could even start with the year
            raise Unclear(_order_question(sheet.place(row, column), found[0], second > 12))
        if order is None and max(first, second) > 12:
            order = "dmy" if first > 12 else "mdy"
            self._seen["order", sheet.where].add(order)
            if len(self._seen["order", sheet.where]) > 1:
                raise sheet.error(row, column, "the dates mix day-first and month-first")
        elif order is None and first != second:
            doubt = _order_question(sheet.place(row, column), found[0])
            order = self._convention("order", sheet, doubt)
        day, month = (second, first) if order == "mdy" else (first, second)
        return datetime(third + 2000 * (third < 100), month, day)


def _decimal_question(place: str, text: str, mark: str) -> Question:
    names = {".": "point", ",": "comma"}
    return Question(
        f"{place}: in {text!r}, is {mark!r} the decimal mark? Give --decimal point or comma",
        [
            answer("it is", decimal=names[mark]),
            answer("it sets thousands apart", decimal=names[_OTHER_MARK[mark]]),
        ],
    )


def _order_question(place: str, text: str, month_first: bool = False) -> Question:
    options = [answer("day first", date_order="dmy"), answer("month first", date_order="mdy")]
    return Question(
        f"{place}: is {text!r} day first or month first? Give --date-order dmy or mdy",
        options[::-1] if month_first else options,
    )


def _seconds(value: Any, clock: Callable[[], str]) -> float | None:
    """The length of a value that carries its own unit."""
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        return value.total_seconds()
    if type(value) is not str or value.isdecimal():
        return None
    if found := _CLOCK.fullmatch(value):
        seconds = int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0)
        return seconds / 60 if found[3] is None and clock() == "m:ss" else seconds
    parts = _SPELLED.findall(value)
    if not parts or _SPELLED.sub("", value):
        return None
    # Alone, 5m may be metres.
    units = [
        "minutes" if i and word == "m" else time_unit(word) for i, (_, word) in enumerate(parts)
    ]
    if not all(units):
        return None
    sizes = (float(number.replace(",", ".")) for number, _ in parts)
    return sum(size * SECONDS_PER_UNIT[unit or ""] for size, unit in zip(sizes, units, strict=True))


def looks_timed(value: Any) -> bool:
    return looks_numeric(value) or _seconds(value, str) is not None


def looks_dated(value: Any) -> bool:
    if type(value) is not str:
        return isinstance(value, date)
    written = _DATED.match(value) or _ASIAN_DATE.match(value) or _SHORT_DATE.match(value)
    return bool(written or (len(value) < 40 and _MONTH.search(value))) and not looks_numeric(value)


def roughly(value: Any) -> float:
    """The number in a cell, with a guess at its decimal mark; NaN if there is none."""
    if isinstance(value, int | float):
        return math.nan if isinstance(value, bool) or abs(value) > 1e300 else float(value)
    if type(value) is str and value.isdecimal():
        return min(float(value), 1e300)
    if (seconds := _seconds(value, str)) is not None:
        return seconds / 60
    text = _plain_text(value) if type(value) is str else ""
    if grouped := _GROUPED.fullmatch(text):
        text = text if _EITHER.fullmatch(text) else text.replace(grouped[1], "")
    elif not _PLAIN.fullmatch(text):
        return math.nan
    return min(float(text.replace(",", ".")), 1e300)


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
