"""Gathering one table of jobs from the sheets that have something about them."""

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, folded
from flowfront.formats.layout.columns import NUMBERS, JobTable
from flowfront.formats.layout.context import Context
from flowfront.formats.layout.evidence import is_evident, is_other
from flowfront.formats.layout.headings import stage_of
from flowfront.formats.layout.lookups import is_generic, joined, link
from flowfront.formats.layout.sheet_table import sheet_table
from flowfront.formats.layout.survey import Survey
from flowfront.formats.machine_counts import escaped
from flowfront.formats.questions import Unclear, answer
from flowfront.shop.errors import InputError


def job_table(context: Context, found: Survey) -> JobTable:
    named = found.roles["jobs"]
    tables = {title: sheet_table(context, found, title) for title in named}
    is_complete = any(_is_evidently_timed(context, table) for table in tables.values())
    for title in found.roles["data"]:
        try:  # what is said of a sheet counts only if the sheet turns out to be needed
            tables[title] = sheet_table(context.trial(), found, title)
        except InputError as error:
            if not is_complete and (isinstance(error, Unclear) or not _is_aside(found, title)):
                raise
    if not any(_is_evidently_timed(context, table) for table in tables.values()):
        is_complete = any(_times(context, tables[title]) for title in named)
    for title in _other_versions(context, found, tables):
        del tables[title]
    if not tables:
        raise InputError(f"{context.where}: found no table of jobs; give --sheets jobs=NAME")
    main = max(tables, key=lambda title: _rank(tables, named, title))
    whole, used = tables[main] if main in named else sheet_table(context, found, main), [main]
    for title in [title for title in tables if title != main]:
        is_extra = is_complete and title not in named
        if link(whole, tables[title]):
            side = (
                tables[title] if is_extra or title in named else sheet_table(context, found, title)
            )
            whole = joined(context, whole, side, title, is_extra)
            used.append(title)
        elif title in named:
            context.ask(
                f"{context.where}: {main!r} and {title!r} have other jobs. Whose count?",
                *(
                    answer(f"those of {a!r}", sheets=f"jobs={escaped(a)}", ignore=escaped(b))
                    for a, b in ((main, title), (title, main))
                ),
            )
    for title in [title for title in (*named, *found.roles["data"]) if title not in used]:
        found.move(title, None)
    return whole


def _is_aside(found: Survey, title: str) -> bool:
    others = [own for own in (*found.roles["jobs"], *found.roles["data"]) if own != title]
    return bool(others) and not lexicon.mentions(title, "time", "route", "operation", "job")


def _times(context: Context, table: JobTable) -> set[str]:
    """The names of what may be stages."""
    if table.steps:
        return {folded(step.name) for step in table.steps}
    numeric = [column for column in table.columns if column.kind == NUMBERS]
    if stages := context.named_stages:
        return {
            folded(c.heading) for c in numeric if stage_of(c.heading, Names(stages)) is not None
        }
    roles = ("quantity", "priority", "due", "setup", "weight_hint")
    return {folded(c.heading) for c in numeric if not (c.field or is_other(c) or c.within(*roles))}


def _is_evidently_timed(context: Context, table: JobTable) -> bool:
    times = _times(context, table)
    if table.steps or context.named_stages:
        return bool(times)
    return any(is_evident(c) for c in table.columns if folded(c.heading) in times)


def _other_versions(context: Context, found: Survey, tables: dict[str, JobTable]) -> list[str]:
    """Sheets with times for the same stages, or for other jobs, are versions such as weeks."""
    times = {
        title: own
        for title, table in tables.items()
        if (own := _times(context, table))
        if table.steps
        or not (
            lexicon.mentions(title, "setup", "lag", "due", "route")
            or all(is_generic(c) for c in table.columns if folded(c.heading) in own)
        )
    }

    def are_rivals(a: str, b: str) -> bool:
        are_linked = link(tables[a], tables[b]) or link(tables[b], tables[a])
        return bool(times[a] & times[b]) or not are_linked

    rivals = [a for a in times if any(a != b and are_rivals(a, b) for b in times)]
    named = [title for title in rivals if title in found.roles["jobs"]]
    preferred = named or [title for title in rivals if title not in found.book.hidden] or rivals
    if len(preferred) > 1:
        preferred.sort(key=lambda title: not _is_evidently_timed(context, tables[title]))
        context.ask(
            f"{context.where}: several sheets have jobs with times. Which one is to be planned?",
            *(answer(repr(title), sheets=f"jobs={escaped(title)}") for title in preferred[:12]),
        )
        context.stop_if_asked()
    return [title for title in rivals if title not in preferred]


def _rank(tables: dict[str, JobTable], named: list[str], title: str) -> tuple[int, ...]:
    """The main table is one of orders: others are looked up from it, and not it from them."""
    table = tables[title]
    links = [link(table, other) for name, other in tables.items() if name != title]
    by_item = sum(found is not None and found[0] not in table.names for found in links)
    is_list = lexicon.mentions(title, "job") and not lexicon.mentions(title, "time")
    has_times = bool(table.steps) or any(c.kind == NUMBERS and is_evident(c) for c in table.columns)
    is_aside = lexicon.mentions(title, "setup", "route")
    return (
        title in named and is_list,
        by_item,
        title in named,
        not is_aside,
        len(table.jobs),
        has_times,
    )
