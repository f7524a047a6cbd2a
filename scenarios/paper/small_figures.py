"""Figures 6, 7 and 8, on the paper's small problems."""

from dataclasses import replace
from statistics import fmean

from matplotlib.figure import Figure

from flowfront.scenarios.comparison import compare, side_by_side
from flowfront.scenarios.findings import Findings
from flowfront.scenarios.methods.options import PAPER_ALPHAS
from flowfront.scenarios.paper import published
from flowfront.scenarios.paper.optima import proven_optima
from flowfront.scenarios.paper.protocol import Protocol
from flowfront.scenarios.problems import bundled
from flowfront.scenarios.table import Table
from flowfront.search.budget import Budget
from flowfront.shop.plots.figures import BLUE, ORANGE, new_figure
from flowfront.shop.plots.gantt import plot_gantt

_ALPHAS = (0.75, 0.25)


def figure6(_: Protocol) -> Findings:
    budget = Budget()
    optima = {alpha: proven_optima(2, alpha, budget) for alpha in _ALPHAS}
    panels = [(alpha, rate, optima[alpha][rate].effect) for alpha in _ALPHAS for rate in (100, 70)]

    def draw() -> Figure:
        figure = new_figure(17, 7.5)
        axes = figure.subplots(2, 2).ravel()
        for ax, (alpha, rate, effect) in zip(axes, panels, strict=True):
            plot_gantt(effect.optimum, ax)
            ax.set_title(
                f"α = {alpha}, learning {rate}%\n" + ax.get_title("left"), loc="left", fontsize=10
            )
            ax.set_xlim(0, 1.02 * max(other.optimum.makespan for *_, other in panels))
        return figure

    rows = [
        [
            alpha,
            f"{rate}%",
            e.optimum.makespan,
            e.optimum.tardiness,
            e.optimum.setup_time,
            "yes" if e.changed else "no",
        ]
        for alpha, rate, e in panels
    ]
    header = ["alpha", "rate", "makespan", "tardiness", "setup time", "changed"]
    table = Table("Figure 6: optimal schedules of problem 2", header, rows)
    return _unless_interrupted(Findings("figure6", {"figure6": table}, {"figure6": draw}), budget)


def figure7(protocol: Protocol) -> Findings:
    budget = Budget()
    optima = [
        proven_optima(number, alpha, budget) for number in protocol.problems for alpha in _ALPHAS
    ]
    printed = [row for row in published.TABLE_5 if row.problem in protocol.problems]
    keys, labels = ("makespan", "tardiness"), [f"{rate}%" for rate in published.INDEX]
    ours = [
        [fmean(getattr(o[rate].effect.optimum, key) for o in optima) for rate in published.INDEX]
        for key in keys
    ]
    theirs = [
        [fmean(getattr(r, key) for r in printed if r.rate == rate) for rate in published.INDEX]
        for key in keys
    ]

    def draw() -> Figure:
        figure = new_figure(9, 4)
        for ax, key, mine, paper in zip(figure.subplots(1, 2), keys, ours, theirs, strict=True):
            ax.plot(labels, mine, "o-", color=BLUE, label="proven optima (3 and 4 are stand-ins)")
            ax.plot(labels, paper, "s--", color=ORANGE, label="the paper's Table 5")
            ax.set(xlabel="learning rate", ylabel=f"mean {key}")
            ax.legend(fontsize=8)
        return figure

    header = ["rate", "makespan", "tardiness", "paper makespan", "paper tardiness"]
    note = (
        "Means over the rows of Table 5. Problems 3 and 4 are stand-ins, so compare the trend only."
    )
    table = Table(
        "Figure 7: mean objectives by learning rate",
        header,
        list(zip(labels, *ours, *theirs, strict=True)),
        [note],
    )
    return _unless_interrupted(Findings("figure7", {"figure7": table}, {"figure7": draw}), budget)


def figure8(protocol: Protocol) -> Findings:
    findings, panels = Findings("figure8"), []
    seconds = (
        protocol.options.time_limit / 2 if protocol.options.time_limit else protocol.compare_seconds
    )
    options = replace(protocol.options, alphas=PAPER_ALPHAS, time_limit=seconds)
    for name in ("problem1", "problem3"):
        panels.append(comparison := compare(bundled(name), ["nswfa"], options, use_all_time=True))
        findings.tables |= {
            key.replace("compare", f"figure8-{name}"): t for key, t in comparison.tables.items()
        }
        findings.results |= {f"{name}: {key}": result for key, result in comparison.results.items()}
        if comparison.interrupted:
            findings.interrupted = True
            break
    findings.figures["figure8"] = lambda: side_by_side(panels)
    return findings


def _unless_interrupted(findings: Findings, budget: Budget) -> Findings:
    """These figures are of optima, so a cut search has nothing to show."""
    return Findings(findings.name, interrupted=True) if budget.interrupted else findings
