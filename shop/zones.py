"""Dates and times as text, and the time zone that a file's offsets from UTC point to."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

_DOTTED = re.compile(r"(?<=\d[ T])(\d\d?)\.(\d\d)(?:\.(\d\d))?(?![\d.])")
_FRACTION = re.compile(r"\d[ T]\d\d(?::\d\d)?[.,]")  # which Python would take for a second's
_ZONED = re.compile(r"(.+)\[([\w+/-]{1,60})\]")
_HALF_HOUR = timedelta(minutes=30)


def with_colons(text: str) -> str:
    """After a date, 17.30 is half past five."""
    return _DOTTED.sub(lambda found: ":".join(filter(None, found.groups())).zfill(5), text)


def parse_date(text: str) -> datetime:
    """An ISO date and time, perhaps with a zone: 2027-03-26T06:00[Europe/Berlin]."""
    zoned = _ZONED.fullmatch(text := with_colons(text))
    if _FRACTION.search(text):
        raise ValueError(text)
    moment = datetime.fromisoformat(zoned[1] if zoned else text)
    return in_zone(moment, zoned[2]) if zoned else moment


def in_zone(moment: datetime, name: str) -> datetime:
    """Without an offset, the moment is what that zone's clocks show."""
    try:
        zone = ZoneInfo(name)
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
    except (KeyError, OSError, OverflowError, TypeError):
        raise ValueError(name) from None


def zone_name(moment: datetime) -> str | None:
    return moment.tzinfo.key if isinstance(moment.tzinfo, ZoneInfo) else None


def date_text(moment: datetime, between: str = "T", timespec: str = "auto") -> str:
    """What `parse_date` reads back."""
    name = zone_name(moment)
    return moment.isoformat(between, timespec) + f"[{name}]" * bool(name)


def has_zone(moment: datetime | None) -> bool:
    """A named one, whose clocks may change, and not just an offset."""
    return moment is not None and isinstance(moment.tzinfo, ZoneInfo)


def zone_of(start: datetime, dates: Collection[datetime]) -> ZoneInfo | None:
    """A zone that gives each its offset, if those differ as they do when the clocks change.

    Where several zones do, and change their clocks at different moments, the majority counts.
    """
    offsets = {date.utcoffset() for date in dates}
    # Dates that are all in UTC are a database's, and say nothing of the plant's clocks.
    if offsets <= {start.utcoffset()} or offsets == {timedelta(0)}:
        return None
    if not all(1970 < date.year < 3000 for date in (start, *dates)):
        return None
    alike: dict[tuple[datetime, ...], list[ZoneInfo]] = defaultdict(list)
    for zone in _zones():
        if all(date.astimezone(zone).utcoffset() == date.utcoffset() for date in (start, *dates)):
            span = min(start, *dates), min(max(start, *dates), start + timedelta(days=1000))
            alike[tuple(clock_changes(zone, *span))].append(zone)
    if not alike:
        return None
    likeliest = max(alike.values(), key=len)
    regions = Counter(zone.key.split("/")[0] for zone in likeliest)
    return max(likeliest, key=lambda zone: regions[zone.key.split("/")[0]])


def clock_changes(zone: ZoneInfo, since: datetime, until: datetime) -> list[datetime]:
    """The moments from which the zone has another offset."""

    def offset(moment: datetime) -> timedelta | None:
        return moment.astimezone(zone).utcoffset()

    day, changes = since.astimezone(UTC).replace(minute=0, second=0, microsecond=0), []
    while day < until:
        moment, day = day, day + timedelta(days=1)
        if offset(moment) != offset(day):
            while offset(moment) != offset(day):
                moment += _HALF_HOUR
            changes += [moment] * (since < moment <= until)
    return changes


@cache
def _zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in sorted(available_timezones()) if "/" in name]
