"""Names in one column that differ only by punctuation, as "Assy" and "Assy." do."""

import re
from collections import defaultdict
from collections.abc import Sequence

from flowfront.formats.books.grid import folded
from flowfront.formats.layout.columns import Column
from flowfront.formats.layout.context import Context
from flowfront.formats.questions import answer

# Between digits a mark counts, since 1.1 is not 11.
_MARKS = re.compile(r"(?<!\d)[\s.,;:'_/-]+|[\s.,;:'_/-]+(?!\d)")


def respelled(context: Context, column: Column, beside: Sequence[str]) -> list[str]:
    """Its texts, with near names made one. Two that share a value of `beside` are distinct."""
    if context.hints.near_names == "distinct":
        return column.texts
    partners: dict[str, set[str]] = defaultdict(set)
    for text, partner in zip(column.texts, beside, strict=True):
        partners[text].add(partner)
    firsts, meant = dict[str, str](), dict[str, str]()
    for text in (text for text in partners if text and context.flagged(text) != "ignore"):
        first = firsts.setdefault(_MARKS.sub("", folded(text)), text)
        if folded(first) == folded(text):
            continue
        if partners[first] & partners[text]:  # which may also be a return, with a slip of the pen
            context.warnings.append(f"{text!r} and {first!r} are taken to differ: a job has both")
            continue
        meant[text] = first
        if context.hints.near_names:
            context.understood.append(f"{text!r} is {first!r}")
        else:
            place = column.sheet.place(column.rows[column.texts.index(text)] or 0, column.index)
            context.ask(
                f"{place}: is {text!r} the same as {first!r}?",
                answer("names that differ only by punctuation are one", near_names="same"),
                answer("they are distinct", near_names="distinct"),
            )
    return [meant.get(text, text) for text in column.texts]
