"""Dates that a sheet has as plain numbers, such as 20270301 or a spreadsheet's 46447."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta

from flowfront.formats.layout.evidence import SERIAL_DAYS, as_day
from flowfront.formats.questions import Question, Unclear, answer

_SERIAL_ZERO = datetime(1899, 12, 30)  # where spreadsheets count days from
_NEAR = (timedelta(days=-400), timedelta(days=1000))  # from the start, to be taken for a date
_UNIX_SECONDS = (9.4e8, 4.1e9)  # the years 2000 to 2100


def _as_digits(*layouts: str) -> Callable[[float], datetime | None]:
    return lambda number: next(filter(None, (as_day(number, own) for own in layouts)), None)


def _as_serial(number: float) -> datetime | None:
    is_day = SERIAL_DAYS[0] < number < 2 * SERIAL_DAYS[1]
    return _SERIAL_ZERO + timedelta(seconds=round(number * 86400)) if is_day else None


def _as_unix(number: float) -> datetime | None:
    is_moment = _UNIX_SECONDS[0] < number < _UNIX_SECONDS[1]
    return datetime.fromtimestamp(number, UTC).replace(tzinfo=None) if is_moment else None


CODES = {
    "ymd": _as_digits("%Y%m%d", "%Y%m%d%H%M", "%y%m%d"),
    "dmy": _as_digits("%d%m%Y", "%d%m%y"),
    "mdy": _as_digits("%m%d%Y", "%m%d%y"),
    "serial": _as_serial,
    "unix": _as_unix,
}


def is_near(day: datetime, start: datetime | None) -> bool:
    now = start.replace(tzinfo=None) if start else datetime.now()
    return _NEAR[0] < day - now < _NEAR[1]


def question(place: str, number: float, codes: Sequence[str]) -> Unclear:
    answers = [answer(f"it is {CODES[c](number):%d %B %Y}", date_numbers=c) for c in codes]
    answers.append(answer("it is a time from the start", date_numbers="times"))
    text = f"{place}: {number:.12g} looks like a date that lost its format. Is it one?"
    return Unclear(Question(text, answers))
