"""The flag `--priorities`: weights for levels such as A, B and C."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, as_text, folded, is_dash
from flowfront.formats.machine_counts import split, unescaped
from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief
from flowfront.shop.instance import Instance

Weights = tuple[tuple[str, float], ...]


def parse_priorities(given: Any) -> Weights:
    """From "A=9,B=3,C=1" or a mapping. A mere list, such as "A,B,C", counts down to 1."""
    wrong = InputError(f"priorities: expected A=9,B=3,C=1 or A,B,C, got {brief(given)}")
    if isinstance(given, str):
        rows: list[Any] = [[*map(unescaped, split(part, "="))] for part in split(given, ",")]
    elif isinstance(given, Iterable):
        rows = list(given.items()) if isinstance(given, Mapping) else [[name] for name in given]
    else:
        raise wrong
    if {len(row) for row in rows} == {1}:
        rows = [(name, len(rows) - i) for i, (name,) in enumerate(rows)]
    try:
        pairs = [(as_text(name), float(weight)) for name, weight in rows]
    except (TypeError, ValueError):
        raise wrong from None
    if not pairs or len({folded(name) for name, _ in pairs} - {""}) < len(pairs):
        raise wrong
    return tuple((name, fields.number(f"priorities: {name}", weight)) for name, weight in pairs)


def the_priority(where: str, headings: Iterable[str]) -> str:
    found = [heading for heading in headings if lexicon.mentions(heading, "priority")]
    found = [heading for heading in found if lexicon.says(heading, "priority")] or found
    if len(found) != 1:
        cause = f"both {found[0]!r} and {found[1]!r} are" if found else "no column is"
        raise InputError(
            f"{where}: {cause} headed like a priority; give --columns priority=HEADING"
        )
    return found[0]


def weights_of(
    levels: Sequence[str], weights: Weights, error: Callable[[int, str], InputError]
) -> list[float]:
    """A blank is the lowest priority."""
    names, lowest = Names(name for name, _ in weights), min(weight for _, weight in weights)
    places = [names.find(level) for level in levels]
    for job, (level, place) in enumerate(zip(levels, places, strict=True)):
        if place is None and not is_dash(level or None):
            raise error(job, f"--priorities has no weight for {level!r}")
    return [lowest if place is None else weights[place][1] for place in places]


def with_priorities(
    shop: Instance, weights: Weights, roles: Iterable[tuple[str, str]]
) -> list[float]:
    """For a shop that is read already, and has its priorities among its details."""
    heading = dict(roles).get("priority") or the_priority(shop.name, shop.details)
    if heading not in shop.details:
        raise InputError(f"{shop.name}: --columns: no column is headed {heading!r}")
    levels = list(map(as_text, shop.details[heading]))
    return weights_of(levels, weights, lambda j, text: InputError(f"job {shop.jobs[j]!r}: {text}"))
