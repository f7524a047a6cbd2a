"""Table 5: the paper's CPLEX runs, its model on an open solver, and our own methods."""

from dataclasses import replace
from typing import Any, NamedTuple

from flowfront.methods.options import Options
from flowfront.methods.run import run_method
from flowfront.methods.series import Series
from flowfront.runtime.budget import Budget
from flowfront.scenarios.findings import Findings
from flowfront.scenarios.learning_effect import Effect, effects
from flowfront.scenarios.paper import published
from flowfront.scenarios.paper.model_tables import STAND_INS, problem, problem_label
from flowfront.scenarios.paper.protocol import Protocol
from flowfront.scenarios.table import Table
from flowfront.shop.result import Result

_TIE_SECONDS = 2.0
_SOLVED_ROW_SECONDS = 60.0  # at least, for the tight MILP on a row that CPLEX solved
_ROW = ("alpha", "problem", "rate")
_RUN = ("makespan", "tardiness", "gap %", "seconds", "proved by")
_HEADER = (
    *_ROW, "makespan", "tardiness", "status", "gap %", "seconds",
    "proven makespan", "proven tardiness", "changed", "paper makespan", "paper tardiness",
    "paper gap %", "paper changed", "makespan diff", "tardiness diff",
    "proved by", "solver gap %", "paper proved by",
    *(f"unaided {name}" for name in (*_RUN, "bound", "nodes", "root LP")),
    *(f"best {name}" for name in _RUN),
)  # fmt: skip


class Optimum(NamedTuple):
    effect: Effect
    result: Result


def proven_optima(number: int, alpha: float, budget: Budget) -> dict[int, Optimum]:
    """The tree search's optimum at each of the paper's learning rates."""
    shops = [problem(number, rate) for rate in published.INDEX]
    results = [
        run_method(shop, Options("tree-search", (alpha,)), "solve", within=budget) for shop in shops
    ]
    found = effects(shops, results, alpha, budget.part(_TIE_SECONDS))
    return dict(zip(published.INDEX, map(Optimum, found, results), strict=True))


def table5(protocol: Protocol) -> Findings:
    wanted = [row for row in published.TABLE_5 if row.problem in protocol.problems]
    chosen = replace(protocol.options, method="milp")
    unaided = replace(chosen, formulation="paper", no_probing=False, unaided=True)
    kinds = {"": chosen} | ({} if chosen == unaided else {", unaided": unaided})
    series = Series(chosen.time_limit, len(wanted) * len(kinds))
    groups = dict.fromkeys((row.problem, row.alpha) for row in wanted)
    optima = {group: proven_optima(*group, series.budget) for group in groups}
    results: dict[str, Result] = {}
    for (
        kind,
        options,
    ) in kinds.items():  # the quick runs come first, and leave their time to the rest
        for row in sorted(wanted, key=lambda row: row.problem):
            if not series.budget.interrupted:
                name, shop = _name(row) + kind, problem(row.problem, row.rate)
                most = None if chosen.time_limit else _row_seconds(protocol, options, row)
                results[name] = series.run(
                    name, shop, replace(options, alphas=(row.alpha,)), 1, most
                )
    records = (
        _record(row, optima[row.problem, row.alpha][row.rate], ours, alone)
        for row in wanted
        if (ours := results.get(_name(row)))
        for alone in [results.get(_name(row) + [*kinds][-1])]
    )
    rows = [[record.get(name) for name in _HEADER] for record in records]
    title = f"Table 5: CPLEX in the paper, its model on {chosen.solver} unaided, and our best"
    notes = _notes(protocol, chosen)
    if interrupted := series.budget.interrupted:
        title += " (interrupted)"
        notes.insert(0, _interruption([*results], len(wanted) * len(kinds)))
    side_by_side = [f"{who} {name}" for who in ("paper", "unaided", "best") for name in _RUN]
    panels = {
        title: [*_ROW, *(name for name in side_by_side if name in _HEADER)],
        f"Our MILP: {_described(chosen)}": [
            *_ROW, *_RUN, "solver gap %", "changed", "paper changed", "makespan diff",
            "tardiness diff",
        ],
    }  # fmt: skip
    table = Table(title, _HEADER, rows, notes, panels=panels)
    return Findings("table5", {"table5": table}, results=results, interrupted=interrupted)


def _row_seconds(protocol: Protocol, options: Options, row: published.Row) -> float:
    if options.unaided:
        return protocol.unaided_seconds
    is_easy = row.gap is None and options.formulation == "tight"
    return max(protocol.row_seconds, _SOLVED_ROW_SECONDS * is_easy)


def _name(row: published.Row) -> str:
    return f"problem {row.problem}, alpha {row.alpha}, learning {row.rate}%"


def _described(options: Options) -> str:
    aid = "warm start and bounds"
    if options.formulation == "tight":
        aid = "warm start, bounds and preprocessing" + " without probing" * options.no_probing
    manner = "unaided" if options.unaided else f"with our {aid}"
    return f"the {options.formulation} formulation on {options.solver}, {manner}"


def _run(result: Result, prefix: str = "") -> dict[str, Any]:
    point, own = next(iter(result.points), None), result.statistics
    values = {
        "makespan": point and point.makespan,
        "tardiness": point and point.tardiness,
        "status": str(result.status),
        "gap %": _percent(result.gap),
        "seconds": result.seconds,
        "proved by": result.proved_by,
        "solver gap %": _percent(own.get("solver_gap")),
        "bound": result.bound,
        "nodes": own.get("nodes"),
        "root LP": own.get("root_lp"),
    }
    return {prefix + name: value for name, value in values.items()}


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _record(
    row: published.Row, optimum: Optimum, ours: Result, unaided: Result | None
) -> dict[str, Any]:
    effect, searched = optimum
    best = searched
    if not searched.proved_by and ours.points:  # under a time limit or Ctrl-C
        best = min(searched, ours, key=lambda r: (not r.proved_by, r.objective))
    record = {
        "alpha": row.alpha,
        "problem": problem_label(row.problem),
        "rate": f"{row.rate}%",
        "paper makespan": float(row.makespan),
        "paper tardiness": float(row.tardiness),
        "paper gap %": row.gap or 0.0,
        "paper changed": "*" * row.starred,
        "paper proved by": "cplex" if row.gap is None else None,
        "changed": "*" * effect.changed if effect.proven else "unproven",
        **_run(ours),
        **_run(best, "best "),
        **(_run(unaided, "unaided ") if unaided else {"unaided proved by": "not run"}),
    }
    for name in ("makespan", "tardiness"):
        if effect.proven:
            record[f"proven {name}"] = getattr(effect.optimum, name)
        if row.problem <= 2 and ours.points:
            record[f"{name} diff"] = record[name] - getattr(row, name)
    return record


def _interruption(begun: list[str], planned: int) -> str:
    last = f" The last one ({begun[-1]}) may have been cut short." if begun else ""
    return (
        f"Interrupted after {len(begun)} of {planned} runs.{last} Rows that never began are "
        'left out, and an unaided run that never began is marked "not run".'
    )


def _notes(protocol: Protocol, chosen: Options) -> list[str]:
    limit = chosen.time_limit
    seconds = f"Each row had {protocol.unaided_seconds:g} s"
    if limit:
        seconds = f"All runs of this table together had {limit:g} s"
    return [
        f"Unaided is the paper's model and {chosen.solver} alone, with no warm start, "
        f"preprocessing or bound of ours. {seconds}, where CPLEX had 7200 s for each row. "
        "Its values are blank if the solver ran and found no schedule.",
        "Best is our tree search, or the MILP below where that came further. The proven values in "
        "the files are the tree search's too.",
        f"The columns with no other name are {_described(chosen)}. Their gap rests on the best "
        "bound of any kind, and the solver gap on the solver's alone. A row that preprocessing "
        "proved says nothing about the solver.",
        "A star means that no schedule is optimal both at this rate and at 100%.",
        "Like the paper, these rows use the rounded indices -0.152 and -0.514. The paper cuts its "
        "makespans to two decimals.",
        "Table 3 prints whole due dates, but the paper's tardiness shows that its own were "
        "fractional. Ours is higher by less than 1 for each late job.",
        "Problem 2 at alpha 0.75 and 100% is a misprint in the paper: with every due date a unit "
        "later, no schedule of makespan 431 gets below 533.",
        STAND_INS,
    ]
