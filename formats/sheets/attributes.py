"""Machines that take only some jobs, by a column of the jobs: pack sizes, families or a volume."""

import math
import re
from collections.abc import Callable
from itertools import groupby
from typing import Any

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, as_text, folded, is_dash, words
from flowfront.formats.books.values import roughly
from flowfront.formats.hints import ATTRIBUTE_ROLES, role_and_stage
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import NUMBERS, TEXT, Column
from flowfront.formats.layout.context import Context, as_role, left_out, short, some
from flowfront.formats.layout.headings import DETAIL_PREFIX, Role, Table, split_unit
from flowfront.formats.layout.references import listed_jobs, only_describes
from flowfront.formats.layout.statements import Statement, is_unlimited, offers, ticked
from flowfront.formats.sheets.machines import machines_named
from flowfront.formats.sheets.plant_columns import qualified

Place = tuple[int, int]  # a stage, and a machine of it
_MEANINGS = {
    "takes": "a machine takes only jobs with one of these under {!r}",
    "never": "a machine takes no job with one of these under {!r}",
    "up to": "a machine takes only jobs whose {!r} is at most this",
    "at least": "a machine takes only jobs whose {!r} is at least this",
}
_NUMBER = r"(\d+(?:[.,]\d+)?) ?[^\W\d]{0,6}"  # as in "2.5" or "2.5 L"
_RANGE = re.compile(rf"{_NUMBER} ?(?:-|–|\.\.|to) ?{_NUMBER}")


def unit_of(column: Column) -> str:
    """What its heading has in brackets."""
    return words(column.heading.removeprefix(split_unit(column.heading)[0]))


def _label(column: Column) -> str:
    return column.label.removeprefix(DETAIL_PREFIX)


def _name(text: str) -> str:
    """A heading's words in the singular, without its unit."""
    text = lexicon.plain(split_unit(text.removeprefix(DETAIL_PREFIX))[0])
    return re.sub(r"(?<=\w\w)s\b", "", re.sub(r"ies\b", "y", text)).replace("colour", "color")


def _key(value: Any) -> str | float:
    """What is the same for 5 and "5.0", or for "5 L" and "5l"."""
    found = re.fullmatch(_NUMBER, text := folded(as_text(value)))
    return (
        float(found[1].replace(",", ".")) if found and text[-1].isdigit() else text.replace(" ", "")
    )


def _is_free(value: Any) -> bool:
    return is_unlimited(value) or value == "*" or lexicon.says(value, "any")


def _is_value(text: str, own: Column) -> bool:
    return folded(text) in map(folded, own.texts)


def _excepted(text: str, own: Column) -> str:
    """What follows "not" or "all except", unless that is part of a value, as in "No 5"."""
    parts = text.split()
    size = next((n for n in (2, 1) if lexicon.says(" ".join(parts[:n]), "exception")), 0)
    if not size or any(words(value).split()[:1] == [words(parts[0])] for value in own.texts):
        return ""
    return " ".join(parts[size:])


def _joined(text: str, own: Column) -> list[str]:
    """The values in "red and blue", unless jobs have just that."""
    groups = groupby(text.split(), lambda word: lexicon.says(word, "conjunction"))
    parts = [" ".join(group) for is_between, group in groups if not is_between]
    return [text] if _is_value(text, own) else parts


class Attributes:
    def __init__(self, context: Context, columns: list[Column]) -> None:
        self._context = context
        self._columns = [c for c in columns if c.given and not c.heading.startswith("time at ")]

    def _machines(self, text: str) -> list[Place]:
        """Those that a cell lists; none unless each of its names is that of one machine."""
        stages = enumerate(self._context.machines)
        places = [((s, k), m["name"]) for s, own in stages for k, m in enumerate(own)]
        names = Names(name for _, name in places)
        found = [names.find(name) for name in listed_jobs(text, names)]
        is_clear = all(i is not None and names.names.count(names.names[i]) == 1 for i in found)
        return [places[i or 0][0] for i in found] if is_clear else []

    def is_about_machines(self, block: Block) -> bool:
        if any(column.mentions("begin", "time", "money") for column in block.columns):
            return False
        has_rows = any(self._machines(c.texts[0]) for c in block.columns if c.kind == TEXT)
        return has_rows or any(self._machines(column.heading) for column in block.columns)

    def _read_pairs(self, block: Block) -> bool:
        """Ticks between machines and the jobs' values, or a list of machines for each value."""
        side, *rest = block.columns
        marks = {
            (label, column.heading): ticked(value) or (False if is_dash(value) else ticked(value))
            for column in rest
            for label, value in zip(side.texts, column.values, strict=True)
        }
        if all(self._machines(text) for text in side.texts):
            marks = {(b, a): mark for (a, b), mark in marks.items()}
        places = {name: self._machines(name) for _, name in marks}
        pairs = {(v, p): mark for (v, name), mark in marks.items() for p in places[name]}
        # Under a mere "machine", it may be where each was made last time.
        is_list = len(rest) == 1 and (
            rest[0].says("machines")
            or (rest[0].mentions("machine", "machines") and rest[0].mentions("takes"))
        )
        if is_list and not rest[0].mentions("never"):
            listed = {value: set[Place]() for value in side.texts}
            for value, text in zip(side.texts, rest[0].texts, strict=True):
                if not (own := self._machines(text)):
                    return False
                listed[value].update(own)
            pairs = {
                (value, (stage, k)): (stage, k) in own
                for value, own in listed.items()
                for stage, _ in own
                for k in range(len(self._context.machines[stage]))
            }
        elif None in marks.values() or not all(places.values()):
            return False
        values = {_key(value) for value, _ in pairs}
        fitting = [
            c for c in self._columns if 2 * len(values & {*map(_key, c.given)}) > len(values)
        ]
        fitting = [c for c in fitting if _name(c.heading) == _name(side.heading)] or fitting
        if len(fitting) != 1 or lexicon.mentions(short(block.sheet), "never", "needed"):
            return False
        barred = {(_key(value), place) for (value, place), mark in pairs.items() if not mark}
        keys, source = list(map(_key, fitting[0].values)), short(block.sheet)
        self._bar(fitting[0], source, lambda job, place: (keys[job], place) in barred)
        if lacking := [
            t for t, key in zip(fitting[0].texts, keys, strict=True) if key not in values
        ]:
            self._context.warnings.append(
                f"{source} does not have {some(sorted(set(map(repr, lacking))))}, so any "
                "machine takes these"
            )
        self._context.understood.append(
            f"{source} says which machines take each {fitting[0].label!r}"
        )
        return True

    def read_sheet(self, block: Block) -> bool:
        """Whether a sheet says what machines take."""
        context, labels = self._context, {words(column.label) for column in self._columns}
        key = next((c for c in block.columns if c.says("machine", "equipment")), None)
        if self._read_pairs(block):
            return True
        if key is None or not all(map(self._machines, key.texts)):
            return False
        keys: dict[Role, int] = {"machine": key.index}
        keys.update(("stage", column.index) for column in block.columns if column.says("stage"))
        rest = [column for column in block.columns if column.index not in keys.values()]
        table = Table(block.sheet, block.header, keys, [column.index for column in rest])
        if not [c for c in rest if self.read(table, qualified(context, c, labels), None)]:
            return False
        context.side_tables.append(("rules", table))
        return True

    def read(self, table: Table, column: Column, stated: Statement | None) -> bool:
        """Whether this column of machines is such a rule, which is then applied or asked about."""
        context = self._context
        role, heading = role_and_stage(context.flagged(*column.spellings) or "")
        if role in ATTRIBUTE_ROLES:
            place = Names(map(_label, self._columns)).find(heading)
            if place is None:
                raise column.error(f"--columns: no column of the jobs is headed {heading!r}")
            self._apply(table, column, role, self._columns[place])
            return True
        if role or not column.given:
            return False
        role, named = self._by_heading(column)
        is_plain = len(named) == 1 and role and unit_of(column) in ("", unit_of(named[0]))
        if is_plain and not stated and self._read_plain(table, column, role, named[0]):
            return True
        options = self._by_cells(column, role, named)
        # A capacity may be for one job or for several, unless its heading speaks of a batch's.
        if not options or (stated and not (stated.term.needs and named)):
            return False
        context.mark_read(column)
        answers = [
            as_role(_MEANINGS[r].format(c.label), f"{r} {_label(c)}", column.label)
            for r, c in options[:5]
        ] + offers(column)
        is_likely = named or column.kind == NUMBERS or role
        answers.insert(len(answers) * bool(is_likely), left_out(column.label, "plan without it"))
        text = f"{column.place}: does {column.label!r} say which jobs a machine can take?"
        context.ask(text, *answers)
        return True

    def _read_plain(self, table: Table, column: Column, role: str, own: Column) -> bool:
        """Under a heading that states the rule, a cell is read or asked about, but not dropped."""
        fits, values = self._fits(column, role, own), set(map(_key, own.given))
        names = {f" {words(text)} " for text in own.texts if text}
        # A value among other words, as in "red if urgent", may mean anything.
        unclear = [
            i
            for i, _ in column.filled()
            if own.kind == TEXT and role in ("takes", "never")
            for part in self._listed(column.values[i], own)
            if _key(part) not in values and any(name in f" {words(part)} " for name in names)
        ]
        if role == "never":  # "no red" may repeat the heading, or undo it
            unclear += [i for i, _ in column.filled() if _excepted(column.texts[i], own)]
        if fits and not unclear:
            self._apply(table, column, role, own)
            return True
        is_bound = role in ("up to", "at least")
        is_stated = lexicon.mentions(column.heading, role.replace(" ", "_"))
        is_other = only_describes(column) or (is_bound and column.kind == NUMBERS)
        if not fits and (is_other or not is_stated):
            return False
        limits = [i for i, _ in column.filled() if not _is_free(column.values[i])]
        self._context.mark_read(column)
        for i in (unclear or limits)[:1]:
            expected = "a number" if is_bound else "values between commas"
            cause = f"expected {expected}, like those of {own.label!r}; got {column.texts[i]!r}"
            meaning = f"as it is written: {_MEANINGS[role].format(own.label)}"
            self._context.ask(
                f"{column.error(cause, i)}. Does {column.label!r} count even so?",
                as_role(meaning, f"{role} {_label(own)}", column.label),
                left_out(column.label, "plan without it"),
            )
        return True

    def _by_heading(self, column: Column) -> tuple[str, list[Column]]:
        """The role if it is plain, and the columns of the jobs that the heading names."""
        text = split_unit(column.heading)[0]
        concepts = {
            role: role.replace(" ", "_") for role in ("never", "up to", "at least", "takes")
        }
        role = next((r for r, concept in concepts.items() if lexicon.mentions(text, concept)), "")
        forms = {_name(text), _name(lexicon.without(text, *concepts.values()))} - {""}
        named = [own for own in self._columns if _name(own.heading) in forms]
        if any(_name(own.heading) == _name(text) for own in named):
            # One value under the jobs' own heading may be what the machine is set up for now.
            is_plural = all(words(split_unit(c.heading)[0]) != words(text) for c in named)
            is_listed = any(len(self._listed(value, named[0])) > 1 for value in column.given)
            role = "takes" * (is_plural or is_listed)
        return role, named

    def _fits(self, column: Column, role: str, own: Column) -> bool:
        if role in ("up to", "at least"):
            return column.kind == own.kind == NUMBERS
        values = set(map(_key, own.given))
        listed = [part for value in column.given for part in self._listed(value, own)]
        return any(_matches(part)(value) for part in listed for value in values)

    def _by_cells(self, column: Column, role: str, named: list[Column]) -> list[tuple[str, Column]]:
        """What it may be, the likeliest first."""
        is_bound = role in ("up to", "at least") or column.mentions("capacity")
        if column.kind == NUMBERS and (is_bound or (unit_of(column) and not column.measure.unit)):
            most = max(number for number in (*column.numbers, 0) if number == number)
            alike = [
                own
                for own in self._columns
                if own.kind == NUMBERS and not own.measure.unit and own.field not in ("due", "job")
                if len(units := {unit_of(own), unit_of(column)} - {""}) < 2
                if own in named or (units and unit_of(own) == unit_of(column))
            ]
            alike.sort(
                key=lambda own: (
                    own not in named,
                    abs(math.log((max(own.numbers[own.numbers >= 0]) + 1) / (most + 1))),
                )
            )
            return [(role if role == "at least" else "up to", own) for own in alike]
        if column.mentions("remark") or (column.kind == NUMBERS and not named):
            return []
        fitting = [own for own in named or self._columns[1:] if self._share(column, own) > 0.5]
        fitting.sort(key=lambda own: -self._share(column, own))
        return [("never" if role == "never" else "takes", own) for own in fitting]

    def _share(self, column: Column, own: Column) -> float:
        """Of the values that the column lists, those that some job has."""
        values = set(map(_key, own.given))
        listed = {_key(part) for value in column.given for part in self._listed(value, own)}
        return len(listed & values) / max(1, len(listed))

    def _listed(self, value: Any, own: Column) -> list[str]:
        """The values in a cell. Where other marks part them, a comma is a decimal mark."""
        text = _excepted(as_text(value), own) or as_text(value)
        if not isinstance(value, str) or (own.kind != NUMBERS and _is_value(text, own)):
            return [text]
        marks = next((m for m in (r"[;|\n]", r",\s", r"[,/+&]") if re.search(m, text)), r"[,]")
        parts = [part.strip(" ,") for part in re.split(marks, text)]
        if marks == r"[,/+&]" and own.kind == NUMBERS and _key(text) in set(map(_key, own.given)):
            return [text]
        return [name for part in parts for name in _joined(part, own) if name]

    def _test(self, column: Column, role: str, own: Column, row: int) -> Callable[[int], bool]:
        """Whether one cell speaks of a job."""
        sheet, number = column.sheet, self._context.cells.number
        if role in ("up to", "at least"):
            limit, sign = number(sheet, row, column.index, "a limit"), 1 if role == "up to" else -1
            sizes = {j: number(own.sheet, r, own.index, repr(own.label)) for j, r in own.filled()}
            return lambda job: sign * sizes[job] <= sign * limit
        parts = self._listed(sheet.text(row, column.index), own)
        for part in parts if own.kind == NUMBERS else ():
            if not (re.fullmatch(_NUMBER, part) or _RANGE.fullmatch(part)):
                cause = f"expected numbers between commas, or a range like 1-5; got {part!r}"
                raise sheet.error(row, column.index, cause)
        tests, values = list(map(_matches, parts)), list(map(_key, own.values))
        if spare := [p for p, test in zip(parts, tests, strict=True) if not any(map(test, values))]:
            self._context.understood.append(f"no job has {some(spare)} under {own.label!r}")
        is_excepted = bool(_excepted(sheet.text(row, column.index), own))
        return lambda job: any(test(values[job]) for test in tests) != is_excepted

    def _apply(self, table: Table, column: Column, role: str, own: Column) -> None:
        """A machine with several rows takes what any of them lists. A blank cell is no limit."""
        context, sheet = self._context, column.sheet
        tests: dict[Place, list[Callable[[int], bool]]] = {}
        for row, value in zip(column.rows, column.values, strict=True):
            is_value = _key(value) in map(_key, own.given)
            if row is not None and (is_value or not _is_free(value)):
                test = self._test(column, role, own, row)
                for machine in machines_named(context, table, row) or ():
                    tests.setdefault(machine, []).append(test)

        def is_barred(job: int, place: Place) -> bool:
            return place in tests and any(test(job) for test in tests[place]) == (role == "never")

        self._bar(own, f"{column.label!r} of {short(sheet)}", is_barred)
        context.mark_read(column)
        meaning = _MEANINGS[role].format(own.label)
        context.understood.append(f"{column.label!r} of {short(sheet)}: {meaning}")

    def _bar(self, own: Column, source: str, is_barred: Callable[[int, Place], bool]) -> None:
        context = self._context
        for stage, machines in enumerate(context.machines):
            for job, step in context.visits(stage):
                places = ((stage, k) for k in range(len(machines)))
                if is_dash(own.values[job]) or not any(bars := [is_barred(job, p) for p in places]):
                    continue
                times = (
                    step["time"] if isinstance(step["time"], list) else [step["time"]] * len(bars)
                )
                step["time"] = [None if bar else t for bar, t in zip(bars, times, strict=True)]
                if set(step["time"]) == {None}:
                    name = context.keys["stages"][stage]
                    raise own.error(
                        f"no machine of {name!r} takes {own.texts[job]!r}, by {source}", job
                    )
                if "processing" in context.keys:
                    context.keys["processing"][job][stage] = step["time"]
        for _, row in own.filled():
            own.sheet.text(row, own.index)  # a cell that shows an error stops the reading
        jobs = zip(context.keys["jobs"], own.values, strict=True)
        if blank := [job for job, value in jobs if is_dash(value)]:
            context.warnings.append(
                f"{own.label!r} is blank for {some(blank)}, so it bars no machine"
            )
        context.mark_read(own)
        context.findings.columns = [
            (label, "which machines take it" if label == own.label and "carried" in told else told)
            for label, told in context.findings.columns
        ]


def _matches(part: str) -> Callable[[str | float], bool]:
    """Whether a job's value, as a `_key`, is this one or lies in this range."""
    key, span = _key(part), _RANGE.fullmatch(part)
    number = re.fullmatch(_NUMBER, part)
    low, high = (
        (roughly(span[1]), roughly(span[2])) if span else (roughly(number and number[1]),) * 2
    )
    return lambda value: value == key or (isinstance(value, float) and low <= value <= high)
