"""Tables 2, 3 and 4: the learning factors, the six-job shop and the size of the model."""

from flowfront.scenarios.findings import Findings
from flowfront.scenarios.paper import published
from flowfront.scenarios.paper.protocol import Protocol
from flowfront.scenarios.problems import bundled
from flowfront.scenarios.table import Table
from flowfront.shop.instance import Instance
from flowfront.shop.learning import Learning

STAND_INS = (
    "Problems 3 and 4 are seeded stand-ins, since the paper does not publish its data. Their sizes "
    "and gaps compare with the paper's, and their objective values do not."
)


def problem(number: int, rate: int) -> Instance:
    return bundled(f"problem{number}").replace(learning_index=published.INDEX[rate])


def problem_label(number: int) -> str:
    return f"{number} (stand-in)" if number > 2 else str(number)


def table2(_: Protocol) -> Findings:
    rows = []
    for rate, printed in published.TABLE_2.items():
        learning = Learning.parse(1, rate / 100, None, None)
        for position, (ours, theirs) in enumerate(
            zip(learning.factors(4)[0, 1:].tolist(), printed, strict=True), 2
        ):
            rows.append(
                [
                    f"{rate}%",
                    learning.index[0],
                    published.INDEX[rate],
                    position,
                    ours,
                    theirs,
                    ours - theirs,
                ]
            )
    header = [
        "learning rate",
        "index",
        "paper index",
        "position",
        "factor",
        "paper factor",
        "difference",
    ]
    note = "The paper cuts its figures and does not round them: 0.568 is printed as 0.56."
    return Findings(
        "table2", {"table2": Table("Table 2: learning factors", header, rows, [note], 4)}
    )


def table3(_: Protocol) -> Findings:
    shop = bundled("problem2")
    header = ["job", *(f"stage {stage}" for stage in shop.stages), "due"]
    times = zip(shop.jobs, shop.processing.tolist(), shop.due.tolist(), strict=True)
    rows = [[job, *processing, due] for job, processing, due in times]
    note = "Problem 1 has one machine at each stage, and problem 2 has two."
    tables = {"table3": Table("Table 3: processing times and due dates", header, rows, [note], 0)}
    for stage, matrix in zip(shop.stages, shop.setups.tolist(), strict=True):
        tables[f"table3-setups{stage}"] = Table(
            f"Table 3: setups at stage {stage}, from the row's job to the column's",
            ["from", *shop.jobs],
            [[job, *row] for job, row in zip(("0", *shop.jobs), matrix, strict=True)],
            ["Job 0 is the empty machine."],
            digits=0,
        )
    return Findings("table3", tables)


def table4(protocol: Protocol) -> Findings:
    from flowfront.milp.formulations import build

    rows = []
    for number in protocol.problems:
        shop = bundled(f"problem{number}")
        ours, tight = (build(shop, formulation) for formulation in ("paper", "tight"))
        variables, constraints = published.TABLE_4[number]
        rows.append([
            problem_label(number), shop.num_jobs, shop.machines[0],
            ours.nvariables(), variables, ours.nvariables() - variables,
            ours.nconstraints(), constraints, ours.nconstraints() - constraints,
            tight.nvariables(), tight.nconstraints(),
        ])  # fmt: skip
    header = [
        "problem", "jobs", "machines", "variables", "paper variables", "variables diff",
        "rows", "paper rows", "rows diff", "tight variables", "tight rows",
    ]  # fmt: skip
    notes = [
        "The paper counts one more row in each problem, presumably its objective.",
        "The variables that (15) and (16) fix at 0 are never made.",
        STAND_INS,
    ]
    return Findings(
        "table4", {"table4": Table("Table 4: the size of the model", header, rows, notes)}
    )
