"""Reading and writing the keys that rules declare as a `Term`, whichever rule they belong to."""

from typing import Any

import numpy as np

from flowfront.formats.books.grid import Names
from flowfront.formats.layout.columns import Column
from flowfront.formats.layout.context import Context, left_out
from flowfront.formats.layout.references import listed_jobs
from flowfront.formats.layout.settings import term_at
from flowfront.formats.machine_counts import escaped
from flowfront.formats.sheets.job_dates import read_dates
from flowfront.formats.sheets.machine_writer import dated
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.rules import RULES, TERMS
from flowfront.shop.rules.rule import Term


def read_terms(context: Context, fields: dict[str, Column]) -> None:
    """Those of jobs and of stages. The shop's are among the settings."""
    for term in TERMS:
        column = fields.get(term.name) if term.per == "job" else None
        if term.per == "stage" and context.stage_rows:
            table, rows = context.stage_rows
            if (index := table.columns.get(term.key)) is not None:
                own: list[int | None] = [rows[stage] for stage in context.keys["stages"]]
                column = Column(table.sheet, table.header, index, table.heading(index), own)
        if column and any(column.texts):
            context.keys[term.key] = _values(context, column, term)


def _values(context: Context, column: Column, term: Term) -> list[Any]:
    if term.kind == "date":
        return read_dates(context, column, term.name)
    if term.kind == "jobs":
        jobs = Names(context.keys["jobs"])
        return [_jobs(context, column, i, jobs) for i in range(len(column.rows))]
    if term.kind == "time":
        context.note_unit(column.sheet, column.header, column.index)
    given = {
        i: term_at(context, column.sheet, row, column.index, term) for i, row in column.filled()
    }
    return list(map(given.get, range(len(column.rows))))


def _jobs(context: Context, column: Column, i: int, jobs: Names) -> list[str]:
    names = []
    for name in listed_jobs(column.values[i], jobs):
        if (job := jobs.find(name)) is not None:
            names.append(jobs.names[job])
        elif context.flagged(name) == "ignore":
            context.ignored.append(f"{name!r} under {column.label!r}")
        else:
            context.ask(
                f"{column.error(f'{name!r} is none of the jobs', i)}. Go on without it?",
                left_out(name, "it is complete, or has no part in the plan"),
            )
    return names


def term_columns(shop: Instance, per: str) -> dict[str, list[Any]]:
    """By heading, the cells of the terms that the shop uses. Any other new key is refused."""
    columns: dict[str, list[Any]] = {}
    for rule in (rule for rule in RULES if rule.format > 2 and rule.keys != ("routes",)):
        terms = {term.key: term for term in rule.terms}
        for key, value in rule.write(shop).items():
            if value is None or key == "format":
                continue
            if key not in terms:
                raise InputError(f"sheets cannot hold the key {key!r}; write .json")
            if (term := terms[key]).per == per:
                columns.update([_cells(shop, term, [value] if per == "shop" else value)])
    return columns


def _cells(shop: Instance, term: Term, values: list[Any]) -> tuple[str, list[Any]]:
    if term.kind == "date":
        return dated(shop, term.name, np.array([np.inf if v is None else v for v in values], float))
    if term.kind == "jobs":
        values = [", ".join(map(escaped, names)) or None for names in values]
    if term.kind == "truth":
        values = ["yes" if value else "no" for value in values]
    return term.name, values
