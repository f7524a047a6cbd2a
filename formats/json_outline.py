"""The outline of a JSON text, found without parsing it, and what that already shows to be wrong.

Parsing takes up to thirty times a text's size in memory. The outline takes next to none, so a huge
file that cannot be a shop or a result is refused first.
"""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from flowfront.shop.errors import InputError
from flowfront.shop.instance import check_keys
from flowfront.shop.limits import MAX_MACHINES, MAX_NAME, MAX_NESTING
from flowfront.shop.parsing import check_size

_PIECE = 2**18  # characters that are looked at together
_MOST_KEYS = 1000  # that are outlined
_ANY = (math.inf,) * MAX_NESTING
_LIST = re.compile(r"\s*\[")
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_ESCAPED_LETTER = re.compile(r"\\u00[5-7]")
_DECODER = json.JSONDecoder()


class Member(NamedTuple):
    """The value of a key of the outermost object. Level 0 is its own list or object."""

    begin: int  # in the text
    commas: Any  # [level]
    brackets: Any  # [level]: the lists and objects

    @property
    def entries(self) -> int:
        return int(self.commas[0]) + 1


class Outline(NamedTuple):
    text: str
    members: dict[str, Member]
    is_closed: bool
    is_cut: bool  # it has more keys than these

    def may_have(self, key: str) -> bool:
        if key in self.members or not self.is_cut:
            return key in self.members
        return f'"{key}"' in self.text or bool(_ESCAPED_LETTER.search(self.text))


def outline_of(text: str) -> Outline:
    """Refuses deep nesting. Other faults of syntax are left to the parser."""
    members: dict[str, Member] = {}
    current, depth, keys = _member(0), 0, 0
    for offset, piece, outside in _pieces(text):
        places = np.flatnonzero(outside)
        marks = piece[places]
        steps = _STEPS[marks]
        depths = depth + steps.cumsum(dtype=np.int32)
        if depths.max(initial=0) > MAX_NESTING:
            raise InputError(f"the JSON is nested deeper than the limit of {MAX_NESTING}")
        if depths.min(initial=0) < 0:
            break
        depth = int(depths[-1]) if len(depths) else depth
        colons = np.flatnonzero((marks == ord(":")) & (depths == 1))[: _MOST_KEYS - keys]
        for i, (first, last) in enumerate(pairwise([0, *colons, len(marks)])):
            if i:
                colon, keys = offset + int(places[first]), keys + 1
                current = members[_key_before(text, colon)] = _member(colon + 1)
            own = slice(first, last)
            current.commas[:] += _by_level(depths[own][marks[own] == ord(",")])
            current.brackets[:] += _by_level(depths[own][steps[own] > 0])
    if keys == _MOST_KEYS:  # the last has the counts of all that follow it
        members = {key: own for key, own in members.items() if own is not current}
    return Outline(text, members, depth == 0, keys == _MOST_KEYS)


def check_shop(outline: Outline) -> None:
    members = outline.members
    if outline.may_have("processing_times") and outline.may_have(
        "setup_times"
    ):  # a public set's own format, which allows other keys
        names = {"processing_times": "processing", "setup_times": "setups", "machines": "machines"}
        members = {ours: members[key] for key, ours in names.items() if key in members}
        if len(members) < len(names):
            if outline.is_cut:
                return
            raise InputError("machines: this key is required")
    else:
        check_keys({key: _plain(outline.text, own) for key, own in members.items()})
    n, g = members["processing"].entries, members["machines"].entries
    check_size(n, g, compact="family_setups" in members)
    shapes: dict[str, Sequence[float]] = {
        "machines": (g, MAX_MACHINES, *_ANY),
        "family_setups": (g, *_ANY) if _is_list(outline, members.get("family_setups")) else _ANY,
        "shifts": () if _is_list(outline, members.get("shifts")) else _ANY[:2],
        "processing": (n, g, MAX_MACHINES),
        "setups": (g, n + 1, n),
        "lags": (max(n, g), g),
        "details": (math.inf, n),
        "closed": (math.inf, 2),
        **dict.fromkeys(("due", "weights", "release", "jobs", "families", "learning_gain"), (n,)),
        **dict.fromkeys(("stages", "learning_rate", "learning_index", "learning_floor"), (g,)),
        **dict.fromkeys(("format", "name", "anticipatory", "learning_on"), ()),
        **dict.fromkeys(("start", "time_unit", "time_zone"), ()),
    }
    for key, shape in shapes.items():
        if key in members:
            _check_shape(key, members[key], shape)
    if "closed" in members:
        _check_entries("closed", members["closed"], 2, "pairs of from and to")


def check_result(outline: Outline) -> None:
    if not outline.may_have("points"):
        raise InputError("points: a result file needs this key")
    if "points" in outline.members:
        expected = "objects with makespan, tardiness and sequences"
        _check_entries("points", outline.members["points"], 3, expected)


def _is_list(outline: Outline, member: Member | None) -> bool:
    return member is not None and bool(_LIST.match(outline.text, member.begin))


def _check_shape(key: str, member: Member, shape: Sequence[float]) -> None:
    """`shape` has the most entries of a list at each level."""
    if member.brackets[len(shape) :].any():
        raise InputError(f"{key}{'[...]' * len(shape)}: expected no list here")
    levels = zip(shape, member.brackets.tolist(), member.commas.tolist(), strict=False)
    for level, (most, lists, commas) in enumerate(levels):
        if lists and commas > lists * (most - 1):
            where = key + "[...]" * level
            raise InputError(f"{where}: a list has too many entries; the most is {most:,}")


def _check_entries(key: str, member: Member, least: int, expected: str) -> None:
    """Each entry has at least so many of its own."""
    if member.commas[1] < member.commas[0] * (least - 1):
        raise InputError(f"{key}: expected {expected}")


def _pieces(text: str) -> Iterator[tuple[int, Any, Any]]:
    """Each piece's offset, its characters as bytes, and which are punctuation outside strings."""
    is_mark = np.zeros(256, bool)
    is_mark[list(b"[]{},:")] = True
    in_string = is_escaped = False
    for offset in range(0, len(text), _PIECE):
        data = text[offset : offset + _PIECE].encode("ascii", "replace")
        data = (b"_" + data[1:] if is_escaped else data).replace(b"\\\\", b"__")
        is_escaped = data.endswith(b"\\")
        piece = np.frombuffer(data.replace(b'\\"', b"__"), np.uint8)
        outside = is_mark[piece]
        if in_string or b'"' in data:
            quoted = np.logical_xor.accumulate(piece == ord('"')) ^ in_string
            outside &= ~quoted
            in_string = bool(quoted[-1])
        yield offset, piece, outside


def _member(begin: int) -> Member:
    return Member(begin, np.zeros(MAX_NESTING - 1, int), np.zeros(MAX_NESTING - 1, int))


def _by_level(depths: Any) -> Any:
    return np.bincount(depths, minlength=MAX_NESTING + 1)[2:]


def _key_before(text: str, colon: int) -> str:
    """Right for any key without a quotation mark in it, as all of ours are."""
    end = text.rfind('"', 0, colon)
    written = text[max(text.rfind('"', 0, end), end - 6 * MAX_NAME) : end + 1]
    with suppress(ValueError):
        return str(json.loads(written))
    return written


def _plain(text: str, member: Member) -> Any:
    """A short value that is no list or object; for any other, something that is not null."""
    with suppress(ValueError):
        if not member.brackets.any():
            return _DECODER.raw_decode(text[member.begin : member.begin + MAX_NAME].lstrip())[0]
    return 1
