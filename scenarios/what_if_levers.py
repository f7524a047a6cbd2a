"""A shop with more capacity: a machine, a shift, overtime or a larger crew."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from flowfront.formats.books.grid import Names
from flowfront.scenarios.situation import machine_named, parse_moment
from flowfront.shop.calendar import Calendar, Span, merged
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.plan_rows import Place
from flowfront.shop.shifts import (
    DAY,
    HOUR,
    SECONDS_PER_UNIT,
    WEEK,
    Shifts,
    days_named,
    hours_named,
    week_phase,
    written_hours,
)
from flowfront.shop.wording import counted, listed, machine_name, moment, stage_name

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_SHIFT, _SHORTEST_SHIFT = 8 * HOUR, 4 * HOUR
_WEEKS_CLOSED = 26  # at least, beyond overtime and plan, in which its weekly hours are closed
_MOST_ADDED = 100


class Lever(NamedTuple):
    name: str
    shop: Instance
    meaning: str = ""


class Levers:
    """Makes them from a user's words. Added hours count from `now`, and the plan ends at `end`."""

    def __init__(self, now: float, end: float) -> None:
        self.now, self.end = now, end

    def one_of_each(self, shop: Instance) -> Iterator[Lever]:
        visited = [name for s, name in enumerate(shop.stages) if shop.visits[:, s].any()]
        for name in visited:
            yield _with_machines(shop, _best_machine(shop, shop.stages.index(name)), 1)
        for name in visited:
            places = _places("add_shift", name, shop)
            if lever := self._with_shift(shop, places, stage_name(shop, places[0][0])):
                yield lever
        for crew in shop.rules.get("crews", ()):
            yield self.add_crew(shop, f"{crew.name}=1")

    def add_machine(self, shop: Instance, text: str) -> Lever:
        """From "STAGE" or "MACHINE", with "=COUNT" for several."""
        name, count = _with_count("add_machine", text)
        places = _places("add_machine", name, shop)
        place = places[0] if len(places) == 1 else _best_machine(shop, places[0][0])
        lever = _with_machines(shop, place, count)
        if len(places) < shop.machines[place[0]]:
            return lever._replace(
                name=f"{lever.name} like {shop.machine_names[place[0]][place[1]]}"
            )
        return lever

    def add_shift(self, shop: Instance, text: str) -> Lever:
        places, where = _where("add_shift", text, shop)
        if lever := self._with_shift(shop, places, where):
            return lever
        raise InputError(f"add_shift: there is no weekly pattern with room for a shift at {where}")

    def add_crew(self, shop: Instance, text: str) -> Lever:
        name, count = _with_count("add_crew", text)
        if not (crews := shop.to_dict().get("crews")):
            raise InputError("add_crew: this shop has no crews")
        names = [crew["name"] for crew in crews]
        if (found := Names(names).find(name)) is None:
            raise InputError(f"add_crew: {unknown('crew', name, names)}")
        crew = crews[found]
        crew["size"] += count
        meaning = f"{crew['size']} in place of {crew['size'] - count}"
        return Lever(f"+{count} {crew['name']}", shop.replace(crews=crews), meaning)

    def overtime(self, shop: Instance, text: str) -> Lever:
        """From "FROM/TO" for all machines, or with "STAGE=" or "MACHINE=" before it."""
        name, _, span = text.rpartition("=")
        if span.count("/") != 1:
            raise InputError(
                "overtime: expected FROM/TO, STAGE=FROM/TO or MACHINE=FROM/TO, like "
                f"Press=2027-03-06T06:00/2027-03-06T14:00; got {brief(text)}"
            )
        begin, end = (parse_moment("overtime", edge, shop) for edge in span.split("/"))
        if end <= max(begin, self.now):
            why = "it begins" if end <= begin else moment(shop, self.now)
            raise InputError(f"overtime: {brief(text)} must end after {why}")
        places, where = _where("overtime", name, shop)
        begin, machines = max(begin, self.now), _machines(shop)
        if not any(shop.stations[s][k].calendar.gaps(begin, end) for s, k in places):
            raise InputError(f"overtime: {brief(text)} adds nothing, as those hours are open")
        is_holiday = any(a < end and b > begin for a, b in shop.closed)
        for machine in (own for stage in machines for own in stage) if is_holiday else ():
            machine["closed"] = [*machine.get("closed", ()), *shop.closed]
        for s, k in places:
            machine, week = machines[s][k], shop.stations[s][k].calendar.week
            closed = [*machine.get("closed", ())]
            if week.period:
                # A calendar has no dated opening, so the hours open weekly and close in the others.
                gaps = Calendar.of(week).gaps(begin, min(end, begin + week.period))
                added = [(a, min(b, end, begin + week.period)) for a, b in gaps]
                weeks = _WEEKS_CLOSED + 3 * math.ceil(max(self.end, end) / week.period)
                moves = np.arange(-math.ceil(end / week.period), weeks) * week.period
                closed += [(a + by, b + by) for by in moves.tolist() for a, b in added]
                unit, phase = SECONDS_PER_UNIT[shop.time_unit or ""], week_phase(shop.start)
                hours = _pattern((phase + a * unit, phase + b * unit) for a, b in added)
                machine["shifts"] = _joined(machine.get("shifts") or shop.shifts or {}, hours)
            machine["closed"] = merged(
                part for a, b in closed for part in ((max(a, 0.0), min(b, begin)), (max(a, end), b))
            )
        changed = shop.replace(machines=machines, **({"closed": None} if is_holiday else {}))
        meaning = f"open from {moment(shop, begin)} to {moment(shop, end)}"
        return Lever(f"overtime at {where}", changed, meaning)

    def _with_shift(self, shop: Instance, places: Sequence[Place], where: str) -> Lever | None:
        machines, who = _machines(shop), defaultdict[str, list[str]](list)
        for s, k in places:
            machine = machines[s][k]
            shifts = machine.get("shifts") or shop.shifts or {}
            if added := _next_shift(shifts):
                machine["shifts"] = _joined(shifts, added)
                past = Calendar.of(shop.stations[s][k].calendar.week).gaps(0.0, self.now)
                so_far = merged((a, min(b, self.now)) for a, b in past)
                machine["closed"] = [*machine.get("closed", ()), *so_far]
                text = ", ".join(f"{days} {' '.join(hours)}" for days, hours in added.items())
                who[text].append(machine_name(shop, (s, k)))
        if not who:
            return None
        meaning = "; ".join(
            f"also {text}" + f" on {listed(names, 4)}" * (len(names) < len(places))
            for text, names in who.items()
        )
        return Lever(f"+1 shift at {where}", shop.replace(machines=machines), meaning)


def _machines(shop: Instance) -> list[list[dict[str, Any]]]:
    return [[m.given() for m in shop.machines_at(s)] for s in range(shop.num_stages)]


def _with_count(field: str, text: str) -> tuple[str, int]:
    name, sign, count = (part.strip() for part in text.rpartition("="))
    if not sign:
        return text, 1
    if not (count.isdecimal() and 1 <= int(count) <= _MOST_ADDED):
        raise InputError(
            f"{field}: expected NAME or NAME=COUNT, to add 1 to {_MOST_ADDED}; got {brief(text)}"
        )
    return name, int(count)


def _places(field: str, text: str, shop: Instance) -> list[Place]:
    """The machines of a stage, or the one of that name."""
    if (stage := Names(shop.stages).find(text)) is not None:
        return [(stage, k) for k in range(shop.machines[stage])]
    try:
        return [machine_named(text, shop)]
    except InputError as error:
        reason = str(error).removeprefix("down: ")
        if reason.startswith("unknown"):
            pairs = zip(shop.stages, shop.machine_names, strict=True)
            names = [*shop.stages, *(f"{s}/{name}" for s, own in pairs for name in own)]
            reason = str(unknown("stage or machine", text, names))
        raise InputError(f"{field}: {reason}") from None


def _where(field: str, text: str, shop: Instance) -> tuple[list[Place], str]:
    if text.strip().lower() in ("", "all") and Names(shop.stages).find(text) is None:
        return [(s, k) for s, n in enumerate(shop.machines) for k in range(n)], "all stages"
    places = _places(field, text, shop)
    is_stage = len(places) == shop.machines[places[0][0]]
    return places, stage_name(shop, places[0][0]) if is_stage else machine_name(shop, places[0])


def _best_machine(shop: Instance, stage: int) -> Place:
    """The one that can take most jobs, and of those the one that would do them in fewest weeks."""

    def merit(k: int) -> tuple[int, float]:
        station = shop.stations[stage][k]
        work = float(np.nansum(station.processing))
        return -len(station.jobs), work * station.calendar.week.stretch

    return stage, min(range(shop.machines[stage]), key=merit)


def _with_machines(shop: Instance, place: Place, count: int) -> Lever:
    (stage, k), keys, machines = place, shop.to_dict(), _machines(shop)
    where, taken = shop.stages[stage], shop.machine_names[stage]
    is_numbered = all(name == f"M{i}" for i, name in enumerate(taken, 1))
    numbers = range(1, len(taken) + count + 1)
    free = (f"M{i}" if is_numbered else f"New {where[:40]} {i}" for i in numbers)
    names = [name for name in free if name not in taken][:count]
    # What the original is in the middle of, and what it has learnt, is not copied.
    own = {
        key: v for key, v in machines[stage][k].items() if key not in ("first_setups", "experience")
    }
    own["ready"] = min(station.ready for station in shop.stations[stage])
    machines[stage] += [own | {"name": name} for name in names]
    cells = [row[stage] for row in keys.get("processing", ())]
    cells += [s["time"] for route in keys.get("routes", ()) for s in route if s["stage"] == where]
    for cell in (cell for cell in cells if isinstance(cell, list)):
        cell += [cell[k]] * count
    alike = {f"{where}/{taken[k]}": [f"{where}/{name}" for name in (taken[k], *names)]}
    travel = [
        way | {"from": origin, "to": target}
        for way in keys.get("travel", ())
        for origin, target in product(*(alike.get(way[e], [way[e]]) for e in ("from", "to")))
    ]
    changed = Instance.from_dict(keys | {"machines": machines, "travel": travel or None})
    changed = changed.noting_as(shop)
    meaning = f"{listed(names, 4)}, like {taken[k]}"
    return Lever(f"+{counted(count, 'machine')} at {stage_name(shop, stage)}", changed, meaning)


def _next_shift(shifts: Shifts) -> dict[str, list[str]]:
    """Eight hours after the last shift of each working day, or what is left of its 24."""
    by_day = defaultdict[int, list[Span]](list)
    for days, texts in shifts.items():
        for day in days_named("shifts", days):
            by_day[day] += [hours_named("shifts", text) for text in texts]
    days_of = defaultdict[str, list[int]](list)
    for day, spans in sorted(by_day.items()):
        first, last = min(spans)[0], max(end for _, end in spans)
        if (room := min(first + DAY - last, _SHIFT)) >= _SHORTEST_SHIFT:
            later, begin = divmod(last, DAY)
            days_of[written_hours(begin, begin + room)].append(int(day + later) % 7)
    return {_written_days(days): [hours] for hours, days in days_of.items()}


def _written_days(days: Sequence[int]) -> str:
    names = [_DAYS[day] for day in days]
    is_run = len(days) > 2 and [*days] == [*range(days[0], days[0] + len(days))]
    return f"{names[0]}-{names[-1]}" if is_run else ",".join(names)


def _pattern(spans: Iterable[Span]) -> dict[str, list[str]]:
    """From seconds after a Monday's beginning."""
    pattern = defaultdict[str, list[str]](list)
    for begin, end in ((round(a), round(b)) for a, b in spans):
        for midnight in range(begin - begin % DAY, end * (begin < end), DAY):
            hours = written_hours(max(begin - midnight, 0), min(end - midnight, DAY))
            pattern[_DAYS[midnight % WEEK // DAY]].append(hours)
    return pattern


def _joined(shifts: Shifts, more: Shifts) -> dict[str, list[str]]:
    return {days: [*shifts.get(days, ()), *more.get(days, ())] for days in (*shifts, *more)}
