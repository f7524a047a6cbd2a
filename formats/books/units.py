"""Units of time: in a heading, and how a column's numbers convert to the shop's unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Sheet
from flowfront.formats.hints import unit_named
from flowfront.formats.questions import Question, Unclear, answer
from flowfront.shop.shifts import SECONDS_PER_UNIT

_BRACKETED = re.compile(r"(.*?) ?[(\[（](?:in )?([^()\[\]（）]{1,24})[)\]）](.*)", re.DOTALL)
_PER = re.compile(r"\s*/\s*|(?:^|[ _])(?:per|pro|je|par|por|na|на|за)[ _]|每", re.IGNORECASE)
_CLOCKS = {"h:m": "h:mm", "h:m:s": "h:mm", "m:s": "m:ss"}


class Measure(NamedTuple):
    """What a heading says of its numbers."""

    bare: str = ""  # the heading without that
    unit: str | None = None
    firm: bool = False  # so plainly a unit that it becomes the shop's
    pieces: float = 0  # a time is for this many, and not for the whole job
    is_rate: bool = False  # pieces in one unit of time
    of_what: str = ""  # what the time is for, if that is neither a piece nor a job
    clock: str | None = None


def time_unit(word: str) -> str | None:
    return unit_named(word) or next((u for u in SECONDS_PER_UNIT if lexicon.says(word, u)), None)


@lru_cache(maxsize=4096)
def measure_of(heading: str) -> Measure:
    """From "Cut (min)", "cut_hours", "Print sec/pc", "Fold (pcs/h)" or "Minutes per step"."""
    if bracketed := _BRACKETED.fullmatch(heading):
        before, inner, after = bracketed.groups()
        if found := unit_phrase(f"{inner} {after}".strip()):
            firm = bool(unit_named(inner) or (found.unit and found.pieces))
            rest = measure_of(before)
            return found._replace(bare=rest.bare, firm=firm, pieces=found.pieces or rest.pieces)
    starts = [0, *(gap.end() for gap in re.finditer(r"[ _,]+|(?=/)", heading))]
    for start in starts[-5:]:
        phrase = heading[start:]
        # A letter alone more often numbers a stage, and so does "Second".
        is_plausible = (len(phrase) > 1 or phrase == "h") and heading.lower() != "second"
        if is_plausible and (found := unit_phrase(phrase)):
            bare = re.sub(r"(?:[ _,]+in)?[ _,]*$", "", heading[:start])
            firm = found.unit is not None and (bool(found.pieces) or heading.lower() == found.unit)
            return found._replace(bare=bare or heading, firm=firm)
    return Measure(heading, pieces=lexicon.mentions(heading, "per_piece"))


def unit_phrase(text: str) -> Measure | None:
    """None unless all of the text is about a unit."""
    if clock := _CLOCKS.get(re.sub(r"(.)\1", r"\1", text.lower())):
        return Measure(clock=clock)
    top, *rest = _PER.split(re.sub(r"(?i)(?:^| )(?:each|apiece)$", "/pc", text), maxsplit=1)
    unit = time_unit(top) if top else None
    if not rest:
        return Measure(unit=unit) if unit else None
    count, bottom = re.fullmatch(r"([1-9]\d{0,5})? ?(.*)", rest[0], re.DOTALL).groups()  # type: ignore[union-attr]
    if (unit or not top) and (lexicon.says(bottom, "piece") or (count and not bottom)):
        return Measure(unit=unit, pieces=float(count or 1))
    if unit and lexicon.says(bottom, "job", "stage", "operation", "machine"):
        return Measure(unit=unit)
    if unit and not time_unit(bottom) and bottom.isalnum():
        return Measure(unit=unit, pieces=float(count or 1), of_what=bottom)
    if lexicon.says(top, "piece", "quantity") and (unit := time_unit(rest[0])):
        return Measure(unit=unit, pieces=1, is_rate=True)
    return None


def names_other_unit(heading: str) -> bool:
    """Whether a heading says that its numbers are money, a length, a mass or the like."""
    bracketed = _BRACKETED.fullmatch(heading)
    last = bracketed[2] if bracketed else re.split(r"[ _]", heading)[-1]
    is_unit = last in ("m", "l") or (
        lexicon.says(last, "measures") and bool(bracketed or len(last) > 1)
    )
    return (
        bool(re.search("[$€£¥₹₽%°#]", heading.rstrip("0123456789 #")) or heading.endswith("#"))
        or is_unit
    )


class Units:
    """The shop's unit of time, and those that columns have of their own."""

    def __init__(self, flagged: str | None) -> None:
        self.unit, self._converts = flagged, flagged is not None
        self._own: dict[tuple[int, int | None], tuple[Sheet, Measure]] = {}
        self._of_cells: dict[tuple[int, int, int], str] = {}  # by the sheet's id, row and column
        self._named: dict[str, str] = {}  # with the place of one such heading
        self._unmarked = ""  # the place of a number that has no unit of its own
        self.of_processing: str | None = None  # if all processing times name the same

    def note(
        self, sheet: Sheet, row: int, column: int, measure: Measure, whole: bool = False
    ) -> None:
        """Record a heading's unit, for its column or for the whole sheet."""
        self._own[id(sheet), None if whole else column] = sheet, measure  # keeps the id in use
        if measure.unit is None:
            return
        other = self.unit or next(iter(self._named), measure.unit)
        self._named.setdefault(measure.unit, sheet.place(row, column))
        if other != measure.unit and not self._converts:
            text = (
                f"{sheet.place(row, column)}: these times are in {measure.unit} but others are in "
                f"{other}. Which unit is the plan in?"
            )
            meaning = "convert to {0}; numbers without a unit are {0}"
            options = [answer(meaning.format(u), time_unit=u) for u in (other, measure.unit)]
            raise Unclear(Question(text, options, "time_unit"))
        self.unit = self.unit or (measure.unit if measure.firm else None)

    def note_beside(self, sheet: Sheet, row: int, column: int, at: int, text: str) -> str | None:
        """Record and give the unit of one cell, if the text in column `at` of its row is one."""
        if unit := (unit_phrase(text) or Measure()).unit:
            self._of_cells[id(sheet), row, column] = unit
            self.note(sheet, row, at, Measure(unit=unit, firm=True))
        return unit

    @property
    def is_named(self) -> bool:
        """Whether the file itself gives a unit."""
        return bool(self._named or (self.unit and not self._converts))

    def measure(self, sheet: Sheet, column: int) -> Measure:
        found = self._own.get((id(sheet), column)) or self._own.get((id(sheet), None))
        return found[1] if found else Measure()

    def converted(self, value: float, sheet: Sheet, row: int, column: int) -> float:
        own = self.measure(sheet, column).unit if self._named else None
        own = self._of_cells.get((id(sheet), row, column), own)
        if own is None and value and not self._unmarked:
            self._unmarked = sheet.place(row, column)
        if own is None or self.unit in (None, own):
            return value
        return value * SECONDS_PER_UNIT[own] / SECONDS_PER_UNIT[self.unit or own]

    def required(self, cause: str, likeliest: str = "minutes") -> str:
        """The unit, where something cannot be read without one."""
        self.unit = self.unit or next(iter(self._named), None)
        if self.unit is None:
            units = dict.fromkeys((likeliest, "minutes", "hours", "days", "seconds"))
            options = [answer(f"times are in {unit}", time_unit=unit) for unit in units]
            raise Unclear(Question(f"{cause}. What unit are the times in?", options))
        return self.unit

    def check(self) -> None:
        if self.of_processing not in (None, self.unit) and self.unit and self._unmarked:
            text = (
                f"{self._unmarked}: the processing times are in {self.of_processing}, --time-unit "
                f"says {self.unit}, and this number has no unit. Put its unit in its heading, or:"
            )
            meaning = f"it is in {self.of_processing} too"
            raise Unclear(Question(text, [answer(meaning, time_unit=str(self.of_processing))]))

    def conversions(self) -> list[str]:
        return [
            f"{own} converted to {self.unit}" for own in self._named if self.unit not in (None, own)
        ]
