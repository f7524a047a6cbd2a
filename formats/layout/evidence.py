"""What speaks for a column of numbers being a stage, and what speaks against it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import combinations, pairwise

import numpy as np

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Priced
from flowfront.formats.books.units import names_other_unit
from flowfront.formats.layout.columns import Column
from flowfront.shop.fields import Floats

# A long cure or a quick label differs from the other stages too, so less than this is only a sign.
_FAR_SCALE, _OTHER_SCALE = 20, 4
_MOST_SUMMED = 12  # columns, among which any part is tried; with more, only neighbours are
ROUNDING = 0.011  # by which a total that is shown to two places may be off
SERIAL_DAYS = (36_500, 55_000)  # how spreadsheets count the years 2000 to 2050


def stem_of(name: str) -> tuple[str, str]:
    """The stem and the mark, which for "Press 2" are "press" and "2". There may be no mark."""
    found = re.fullmatch(
        r"(?:(.*) )?(\d+|[a-z]|[iv]{2,3}|[a-z] \d+|\d+ [a-z])", lexicon.plain(name)
    )
    if found and (letter := re.fullmatch(r"([a-z]) (\d+)", lexicon.plain(name))):
        return letter[1], letter[2]
    return (found[1] or "", found[2]) if found else (lexicon.plain(name), "")


def is_numbered_step(name: str) -> bool:
    stem, mark = stem_of(name)
    generic = lexicon.says(stem, "stage", "operation", "machine", "numbered") or stem in ("", "m")
    return bool(mark) and generic


def is_timed(column: Column) -> bool:
    measure = column.measure
    as_clock = any(not isinstance(v, int | float) and ":" in str(v) for v in column.given[:20])
    return bool(measure.unit or measure.pieces or measure.clock or as_clock) or column.within(
        "time"
    )


def is_other(column: Column) -> bool:
    """Whether the heading or the cells' format says that it is no time."""
    if column.is_own:
        return False
    stem, mark = stem_of(column.measure.bare)
    if any(isinstance(value, Priced) for value in column.given[:20]):
        return True
    if column.measure.unit and not column.measure.of_what and column.measure.bare != column.heading:
        return False
    if (mark and is_numbered_step(column.measure.bare)) or _is_named_work(stem):
        return False
    return (
        names_other_unit(column.heading)
        or lexicon.mentions(stem, "other")
        or (not mark and column.says("line", "item"))
        or (lexicon.mentions(column.group, "other") and not lexicon.mentions(column.group, "time"))
    )


def _is_named_work(name: str) -> bool:
    """Like "Cut to length", whose last word alone would be no time."""
    return " " in name and lexicon.says(name, "more_work")


def is_wait(column: Column, times: Sequence[Column]) -> bool:
    """Whether it may be a least wait. A longest wait or a transfer batch is another rule."""
    is_counted = column.mentions("limit", "quantity", "job", "capacity") or is_other(column)
    is_unmarked = not is_timed(column) and any(c.measure.pieces for c in times)
    is_rest = column.mentions("passive") and column.mentions("time")
    is_named = (
        column.mentions("hold")
        or (column.mentions("lag") and not column.mentions("process"))
        or lexicon.mentions(column.measure.bare.partition(" ")[2], "later")
        or (is_rest and not any(c.mentions("time") for c in times))
    )
    return is_named and not (is_counted or is_unmarked or column.field)


def is_second_deadline(column: Column, due: Column | None) -> bool:
    """Whether it is named like a deadline and lies at or after the due dates."""
    if due is None or column.kind != due.kind or not column.mentions("deadline"):
        return False
    return not (column.numbers < due.numbers).any()


def passes(column: Column, others: Sequence[Column]) -> bool:
    """Whether its numbers are like those of the stages, and only a vague word is against it."""
    is_priced = column.mentions("money") or any(isinstance(v, Priced) for v in column.given[:20])
    is_named = is_priced or names_other_unit(column.heading) or column.mentions("code", "item")
    if is_named or not others or column.within("total", "derived") or _counts_up(column):
        return False
    return not _like_codes(column, others) and not any(_signs(column, others))


def is_evident(column: Column) -> bool:
    """Whether something positive says that it is a stage."""
    named = column.mentions("process") or is_numbered_step(column.measure.bare)
    return column.is_own or named or is_timed(column)


def summed(column: Column, others: Sequence[Column]) -> list[Column]:
    """The columns that it adds up, if there are two or more."""
    total = np.nan_to_num(column.numbers)
    parts = [c for c in others if (np.nan_to_num(c.numbers) <= total + ROUNDING).all()]
    if not total.any() or len(parts) < 2:
        return []
    table = np.nan_to_num(np.column_stack([c.numbers for c in parts]))
    runs = [range(a, b + 1) for a, b in combinations(range(len(parts)), 2)]
    choices: list[Sequence[int]] = list(runs)
    if len(parts) <= _MOST_SUMMED and len(total) > 3:
        choices += [c for k in range(2, len(parts)) for c in combinations(range(len(parts)), k)]
    for chosen in choices:
        is_near = abs(table[0, chosen].sum() - total[0]) < ROUNDING
        if (
            is_near
            and table[:, chosen].any(axis=0).sum() > 1
            and (abs(table[:, chosen].sum(axis=1) - total) < ROUNDING).all()
        ):
            return [parts[k] for k in chosen]
    return []


def strong_doubt(column: Column, others: Sequence[Column]) -> str | None:
    """Why it is no stage, if there is a reason. `others` are the columns that may be stages too."""
    if is_other(column):
        return "does not look like a time"
    if column.within("total") or column.mentions("derived"):
        return "looks worked out from other columns"
    return _like_codes(column, others)


def weak_doubt(column: Column, others: Sequence[Column]) -> str | None:
    is_work = column.mentions("process", "more_work") and not column.mentions("hold", "limit")
    if others and is_wait(column, others):
        return "sounds like a wait that needs no machine"
    if not others or is_work:
        return None
    if column.mentions("lag", "hold", "limit"):
        return "sounds like a limit or a rule"
    if column.mentions("summary"):
        return "looks worked out from other columns"
    if is_evident(column):
        return None
    if _counts_up(column) and (len(column.rows) >= 6 or any(map(is_evident, others))):
        return "seems only to count the rows"
    if _scale(column, others) >= _FAR_SCALE:
        return "is on another scale than the rest"
    if any(map(is_timed, others)) and all(is_timed(c) or not is_evident(c) for c in others):
        return "is not marked as a time, as others are"
    if _stands_apart(column, others):
        return "stands apart from the other times"
    if 2 * sum(map(is_evident, others)) > len(others):
        for sign in _signs(column, others):
            return f"is not named like work, as the others are, and {sign}"
    return (
        "is later than each job could end, as a due date is"
        if is_like_due(column, others, None)
        else None
    )


def _given(column: Column) -> Floats:
    return column.numbers[~np.isnan(column.numbers)]


def as_day(number: float, layout: str = "%Y%m%d") -> datetime | None:
    digits = len(datetime(2000, 1, 1).strftime(layout))
    with suppress(ValueError, OverflowError):
        day = datetime.strptime(f"{number:0{digits}.0f}", layout)
        if 1990 <= day.year < 2100 and number == int(day.strftime(layout)):
            return day
    return None


def _like_codes(column: Column, others: Sequence[Column]) -> str | None:
    values = _given(column)
    if not len(values) or (column.measure.unit and column.measure.bare != column.heading):
        return None
    if all(as_day(value) for value in values[:50]):
        return "holds what look like dates"
    if any(re.fullmatch(r"0\d{2,}", text) for text in column.texts):
        return "holds what look like codes"
    narrow = len(values) > 1 and values.min() >= 1000 and 0 < np.ptp(values) < 0.02 * values.min()
    if narrow and others and _scale(column, others) > _OTHER_SCALE:
        is_day = SERIAL_DAYS[0] < values.min() and values.max() < SERIAL_DAYS[1]
        return f"holds what look like {'dates' if is_day else 'codes'}"
    return None


def _counts_up(column: Column) -> bool:
    values = _given(column)
    steps = set(np.diff(values).tolist())
    return len(values) >= 3 and steps in ({1}, {10}) and values[0] in (0, *steps)


def is_like_due(
    column: Column, times: Sequence[Column], start: datetime | None, least_evidence: int = 6
) -> bool:
    """Whether it is spread out, and for nearly all jobs beyond their own work.

    `least_evidence` is the number of times that must show it.
    """
    given = ~np.isnan(column.numbers)
    values = column.numbers[given]
    if len(values) * len(times) < least_evidence or len(values) < min(3, least_evidence):
        return False
    if day := as_day(values.max()):
        return start is None or day.date() >= start.date()
    if SERIAL_DAYS[0] < values.min() and values.max() < SERIAL_DAYS[1]:
        return True
    work = sum((np.nan_to_num(c.numbers) for c in times), np.zeros(len(given)))[given]
    is_spread = values.max() >= (1.5 if least_evidence > 1 else 1.05) * values.min() > 0
    return bool(is_spread and (values >= work).mean() > 0.7 and values.sum() > 1.5 * work.sum())


def _scale(column: Column, others: Sequence[Column]) -> float:
    """How many times larger or smaller than all the rest it is; 1 if their ranges meet."""
    own, rest = _given(column), np.concatenate([_given(c) for c in others])
    own, rest = own[own > 0], rest[rest > 0]
    if len(own) < 3 or not len(rest):
        return 1.0
    if own.min() > rest.max():
        return float(np.median(own) / np.median(rest))
    is_less = own.max() < rest.min() and (len(others) > 1 or is_evident(others[0]))
    return float(np.median(rest) / np.median(own)) if is_less else 1.0


def _stands_apart(column: Column, others: Sequence[Column]) -> bool:
    """Whether it lies outside the longest run of neighbouring candidates. Waits part none."""
    if any(c.sheet is not column.sheet for c in others):
        return False
    places = np.array(sorted(c.index for c in (column, *others)))
    headings = column.sheet.rows[column.header]
    waits = {i for i, text in enumerate(headings) if lexicon.mentions(text, "lag", "hold", "later")}
    is_gap = [not waits.issuperset(range(a + 1, b)) for a, b in pairwise(places)]
    runs = np.split(places, np.flatnonzero(is_gap) + 1)
    own = next(run for run in runs if column.index in run)
    by_place = {c.index: c for c in others}
    return any(
        len(run) > len(own) or any(is_evident(by_place[i]) for i in run)
        for run in runs
        if run is not own
    )


def _signs(column: Column, others: Sequence[Column]) -> Iterator[str]:
    """Each is too weak alone."""
    own, rest = _given(column), [_given(c) for c in others]
    if _scale(column, others) >= _OTHER_SCALE:
        yield "its numbers are of another size"
    if re.search(r"[a-z]{2}[^su]s$", column.measure.bare):
        yield "it sounds like a count of things"
    if len(own) > 2 and (own % 1).all() and not any((values % 1).any() for values in rest):
        yield "only it has decimals"
    if len(own) > 2 and not np.ptp(own) and all(len(set(values)) > 1 for values in rest):
        yield "it is the same for all jobs"


def concordance(quantity: Column, times: Sequence[Column]) -> float:
    """How surely times rise with the quantity: Kendall's statistic, in standard deviations."""
    agreed = variance = 0.0
    for column in times:
        both = ~np.isnan(quantity.numbers + column.numbers)
        x, y = quantity.numbers[both][:200], column.numbers[both][:200]
        agreed += (np.sign(x[:, None] - x) * np.sign(y[:, None] - y)).sum() / 2
        variance += len(x) * (len(x) - 1) * (2 * len(x) + 5) / 18
    return agreed / variance**0.5 if variance else 0.0
