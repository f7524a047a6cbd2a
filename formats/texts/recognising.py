"""Telling which benchmark format a text is in, and which of its instances is meant."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flowfront.formats.hints import Hints
from flowfront.formats.questions import Question, Unclear, answer
from flowfront.formats.texts import flow_shops, hybrid, job_shops, pairs
from flowfront.formats.texts.numbers import (
    Keys,
    Lines,
    NotOurProblem,
    is_numbers,
    rows_of,
    sizes,
    turned,
)
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.limits import MAX_MACHINES, MAX_ROWS


class Format(NamedTuple):
    read: Callable[[Lines], Keys]
    meaning: str


FORMATS = {
    "carlier-neron": Format(hybrid.carlier_neron, "machine counts, then a row for each stage"),
    "naderi-2023": Format(hybrid.naderi_2023, "machine counts, then a row for each job"),
    "tanaka-araki": Format(
        hybrid.tanaka_araki, "parallel machines, with rows of job, time and due date"
    ),
    "cicirello": Format(hybrid.cicirello, "one machine with setups, weights and due dates"),
    "flow-shop": Format(flow_shops.by_job, "a flow shop with a row for each job"),
    "flow-shop-by-machine": Format(
        flow_shops.by_machine, "a flow shop with a row for each machine"
    ),
    "taillard": Format(flow_shops.taillard, "a flow shop with a row for each machine"),
    "pairs": Format(pairs.pairs, "a flow shop with each machine's number before its time"),
    "or-library": Format(pairs.pairs, "a flow shop with each machine's number before its time"),
    "sdst-taillard": Format(
        flow_shops.sdst_taillard, "a flow shop, then a matrix of setups for each machine"
    ),
    "vallada-tardiness": Format(
        flow_shops.vallada_tardiness, "due dates, then a flow shop with a row for each job"
    ),
    "vallada-ruiz": Format(
        pairs.vallada_ruiz, "unrelated parallel machines, each with its own setups"
    ),
    "job-shop": Format(pairs.job_shop, "a job shop, with each job's machines and times in turn"),
    "flexible-job-shop": Format(
        job_shops.flexible_job_shop, "a job shop whose steps have a choice of machines"
    ),
    "open-shop": Format(flow_shops.open_shop, "a row for each job, whose steps go in any order"),
}
# Other formats' numbers can fit these too, so they are only a second choice.
_LOOSE = ("job-shop", "flexible-job-shop", "open-shop")
_BARE: dict[str, Callable[[list[list[float]]], list[list[float]]]] = {
    "flow-shop": list,
    "flow-shop-by-machine": turned,
}
_INSTANCE = re.compile(r"(?i)\s*instance\s+(\S+)\s*")
_MOST_COUNTED = 10  # machines in a stage of the published hybrid shops


class Recognised(NamedTuple):
    keys: Keys
    format: str
    name: str  # of the instance, in a file of several
    others: Sequence[str] = ()  # formats that fit too, and were not asked about


def is_benchmark(text: str) -> bool:
    """Whether it begins with numbers, or has the headings of one of the formats."""
    head = [line for line in text[:20_000].splitlines() if line.partition("#")[0].strip()]
    return bool(head and is_numbers(head[0].partition("#")[0])) or _by_headings(text) is not None


def _by_headings(text: str) -> str | None:
    marks = {
        "cicirello": r"(?i)begin\s+problem\s+specification",
        "taillard": r"(?im)^\s*(?:number|nb) of jobs, *(?:number|nb) of machines",
        "or-library": r"(?im)^[ \t]*instance[ \t]+\S+[ \t\r]*$",
    }
    return next((name for name, mark in marks.items() if re.search(mark, text[:200_000])), None)


def read_benchmark(text: str, where: str, hints: Hints) -> Recognised:
    if text.count("\n") > MAX_ROWS // 10:
        raise InputError(f"too many lines; such a file has at most {MAX_ROWS // 10:,}")
    lines = [(i, s) for i, s in enumerate(text.replace("\x1a", "").splitlines(), 1) if s.strip()]
    headed = _by_headings(text)
    name, lines = _chosen(_instances(lines, headed), where, hints.instance)
    told = hints.format or headed
    format, others = (told, []) if told else _by_layout(lines, where)
    if format in _BARE and (matrix := flow_shops.bare_matrix(lines)):
        return Recognised(flow_shops.flow_shop(_BARE[format](matrix)), format, name)
    keys = FORMATS[format].read(lines)
    if "routes" in keys and format == "taillard":
        cause = "Taillard's job shops and open shops look alike; say which with --format"
        raise _which(f"{where}: {cause}", ["job-shop", "open-shop"])
    if "routes" in keys and format not in _LOOSE:
        format = "job-shop"
    return Recognised(keys, format, name, others)


def _which(text: str, names: Sequence[str]) -> Unclear:
    return Unclear(Question(text, [answer(FORMATS[name].meaning, format=name) for name in names]))


def _instances(lines: Lines, format: str | None) -> list[tuple[str, Lines]]:
    mark = {"taillard": flow_shops.TAILLARD_HEADING.match, "or-library": _INSTANCE.fullmatch}.get(
        format or ""
    )
    starts = [i for i, (_, line) in enumerate(lines) if mark and mark(line)]
    parts = [lines[a:b] for a, b in zip(starts, [*starts[1:], len(lines)], strict=False)]
    if format != "or-library":
        return [("", part) for part in parts or [lines]]
    found = []
    for (_, heading), *rest in parts:
        first = next((i for i, (_, line) in enumerate(rest) if is_numbers(line)), len(rest))
        last = next((i for i, (_, line) in enumerate(rest) if i > first and "++" in line), None)
        found.append((heading.split()[1], rest[first:last]))
    return found


def _chosen(
    instances: list[tuple[str, Lines]], where: str, wanted: str | None
) -> tuple[str, Lines]:
    count = len(instances)
    names = [name or str(i) * (count > 1) for i, (name, _) in enumerate(instances, 1)]
    if wanted is None and count > 1:
        listed = ", ".join(names) if instances[0][0] else f"1 to {count}"
        text = f"{where}: this has {count} instances: {listed}. Which one, by name or number?"
        raise Unclear(Question(text, [answer("the first", instance=names[0])], "instance"))
    lower = [name.lower() for name in names]
    if wanted is None or wanted.lower() in lower:
        place = lower.index(wanted.lower()) if wanted else 0
    elif wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= count:
        place = int(wanted) - 1
    elif instances[0][0] and not wanted.isdecimal():
        raise unknown("instance", wanted, names)
    else:
        raise InputError(f"--instance: expected a number from 1 to {count}, got {brief(wanted)}")
    return names[place], instances[place][1]


def _by_layout(lines: Lines, where: str) -> tuple[str, list[str]]:
    """The format, and those of `_LOOSE` that fit as well."""
    fits: dict[str, Keys] = {}
    reasons: dict[str, str] = {}
    for name, format in FORMATS.items():
        try:
            if name not in ("cicirello", "or-library"):
                fits[name] = format.read(lines)
        except NotOurProblem:
            raise
        except InputError as error:
            reasons[name] = str(error)
    loose = {name: fits.pop(name) for name in _LOOSE if name in fits}
    if "pairs" in fits:  # which is the same shop, whether or not its jobs share an order
        loose.pop("job-shop", None)
    is_routed = not fits or any("routes" in keys for keys in fits.values())
    if "flexible-job-shop" in loose and (is_routed or len(lines) > 3):  # less may be chance
        fits = {"flexible-job-shop": loose.pop("flexible-job-shop")} | fits
    if not fits and flow_shops.bare_matrix(lines):
        text = f"{where}: this is a table with no sizes. Is a row a job or a machine? Give --format"
        raise _which(text, [*_BARE, *loose])
    if is_routed:
        fits, loose = fits | loose, {}
    if not fits:
        nearest = sorted(reasons, key=lambda name: -_progress(reasons[name]))[:4]
        tried = "; ".join(f"as {name}, {reasons[name]}" for name in nearest)
        raise InputError(f"the numbers fit no known format: {tried}")
    likely = _likely(fits, lines)
    if len(likely) == 1 and not (doubt := _doubt(likely[0], fits[likely[0]], lines)):
        return likely[0], list(loose)
    cause = (
        doubt
        if len(likely) == 1
        else f"this reads as {' and as '.join(likely)}; say which with --format"
    )
    raise _which(f"{where}: {cause}", [*likely, *loose])


def _progress(reason: str) -> float:
    """How far into the file a format got. The furthest is the likeliest to be meant."""
    if line := re.match(r"line (\d+)", reason):
        return int(line[1])
    return math.inf if reason.startswith("SSD") or " rows, one per " in reason else 0


def _likely(fits: dict[str, Keys], lines: Lines) -> list[str]:
    """Those of the formats that fit which nothing in the numbers speaks against."""
    names = [
        name
        for name in fits
        if all(fits[name] != fits[o] for o in list(fits)[: list(fits).index(name)])
    ]
    if "tanaka-araki" in names and len(names) > 1:
        if not _is_tanaka_araki(fits["tanaka-araki"], lines):
            names.remove("tanaka-araki")
        elif len(fits["tanaka-araki"]["jobs"]) > 4 or "#" in lines[0][1]:  # no chance count
            return ["tanaka-araki"]
    if "vallada-tardiness" in names and len(names) > 1:
        due, times = fits["vallada-tardiness"]["due"], fits["vallada-tardiness"]["processing"]
        if max(due) <= _MOST_COUNTED < max(map(sum, times)) or max(due) < min(map(sum, times)):
            names.remove("vallada-tardiness")
        elif max(due) > MAX_MACHINES // 10:
            return ["vallada-tardiness"]
    return names


def _is_tanaka_araki(keys: Keys, lines: Lines) -> bool:
    numbers = keys["jobs"]
    is_told = any(re.search(r"(?i)#.*(ddate|due)", line) for _, line in lines[:10])
    return is_told or (
        numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        and (numbers[0] < 2 or len(numbers) > 2)
    )


def _doubt(name: str, keys: Keys, lines: Lines) -> str | None:
    """Why a format that fits is still not certain."""
    if name == "tanaka-araki" and not _is_tanaka_araki(keys, lines):
        return "this fits tanaka-araki, but its first column does not number the jobs"
    if name in ("carlier-neron", "naderi-2023") and max(keys["machines"]) > max(
        _MOST_COUNTED, len(keys["processing"])
    ):
        return f"this fits {name}, but a stage would have {max(keys['machines']):g} machines"
    if name == "vallada-tardiness" and sum(keys["due"]) < sum(map(sum, keys["processing"])) / 20:
        return "this fits vallada-tardiness, but its due dates are tiny beside its times"
    if name == "job-shop":  # with every machine once in each row, it would have fitted "pairs"
        return "this fits job-shop, but not every job visits each machine once"
    if name.startswith("flow-shop"):
        first, *rest = (row for _, row in sizes(rows_of(lines))[2])
        values = sorted(value for row in rest for value in row)
        if (
            len(first) > 2
            and len(values) > 20
            and max(first) <= min(_MOST_COUNTED, values[len(values) // 2] / 4)
        ):
            return f"this fits {name}, but it begins like machine counts, so a row may be lost"
    return None
