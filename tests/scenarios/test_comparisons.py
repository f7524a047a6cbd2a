from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import studentized_range

import flowfront as ff
from flowfront.methods.series import Series
from flowfront.scenarios.findings import Findings
from flowfront.scenarios.paper import algorithm_study, targets
from flowfront.scenarios.paper.study_figures import tukey_half_width
from flowfront.scenarios.table import Table
from support import all_scores, random_shop


def test_compare_shows_the_point_that_weights_miss(tmp_path):
    comparison = ff.compare("problem2", ["nsga2"], alphas=[0, 0.75, 1], evaluations=3000)
    rows = {row["method"]: row for row in comparison.tables["compare"].records()}
    assert list(rows) == ["exact front", "exact sweep", "wfa sweep", "nsga2"]
    assert (rows["exact front"]["missed"], rows["exact front"]["hypervolume"]) == (0, 1)
    assert (rows["exact sweep"]["found"], rows["exact sweep"]["coverage"]) == (3, 0.75)
    points = comparison.tables["compare-points"].records()
    assert [(p["reachable"], p["exact sweep"]) for p in points[:2]] == [
        ("yes", "found"),
        ("no", "missed"),
    ]
    assert {"compare.png", "compare.pdf", "compare.tex"} <= {
        path.name for path in comparison.save(tmp_path)
    }


def test_compare_says_best_known_without_a_proof():
    comparison = ff.compare(ff.generate(30, 3, due_spread=0.5), [], time_limit=0.6)
    assert not comparison.proven
    assert "best known front (not proven)" in repr(comparison)
    assert "exact" not in repr(comparison)


def test_the_learning_study_equals_brute_force_despite_ties():
    verdicts = set()
    for seed in range(25):
        shop = random_shop(seed, (4, 2))
        blind, learned = (
            all_scores(shop.replace(learning_rate=rate)) @ [0.75, 0.25] for rate in (1, 0.5)
        )
        cost = learned[np.isclose(blind, blind.min(), atol=1e-9, rtol=0)].min() - learned.min()
        base, row = ff.learning_study(shop, [0.5], alphas=[0.75]).tables["learning"].records()
        assert (base["changed"], row["status"]) == ("no", "proven")
        assert (row["objective"], row["cost"]) == pytest.approx((learned.min(), cost), abs=1e-8)
        assert row["changed"] == ("yes" if cost > 1e-8 else "no")
        verdicts.add(row["changed"])
    assert verdicts == {"yes", "no"}


def test_table_5_puts_the_proven_optimum_beside_the_milp(tmp_path):
    findings = ff.reproduce("table5", tmp_path, problems=[2], solver="cbc", quick=True)
    rows = findings.tables["table5"].records()
    assert [row["makespan"] for row in rows] == pytest.approx(
        [row["proven makespan"] for row in rows]
    )
    assert [row["changed"] for row in rows] == [row["paper changed"] for row in rows]
    assert {path.name for path in tmp_path.iterdir()} == {
        f"table5.{s}" for s in ("csv", "md", "tex", "json")
    }
    for row in rows:
        name = f"problem 2, alpha {row['alpha']}, learning {row['rate']}"
        ours, alone = findings.results[name], findings.results[name + ", unaided"]
        assert row["proved by"] == ("cbc" if ours.statistics["solves"] else "preprocessing")
        assert (row["paper proved by"], row["best proved by"]) == ("cplex", "tree-search")
        assert (alone.options["formulation"], alone.methods) == ("paper", ("milp",))
        assert (row["unaided bound"], row["unaided proved by"]) == (alone.bound, alone.proved_by)
        assert alone.statistics["variables"] == 643  # as in Table 4
    assert "its model on cbc unaided" in repr(findings).splitlines()[0]


def test_an_interrupted_table_5_says_what_never_ran(monkeypatch):
    def interrupted_run(series, label, shop, options, *_):
        series.budget = SimpleNamespace(interrupted=True)
        return ff.solve(shop, 0.25, method="tree-search")

    monkeypatch.setattr(Series, "run", interrupted_run)
    table = ff.reproduce("table5", problems=[1], time_limit=40).tables["table5"]
    assert [row["unaided proved by"] for row in table.records()] == ["not run"]
    for text in (repr(table), table.to_markdown(), table.to_latex()):
        assert "(interrupted)" in text
        assert "Interrupted after 1 of 12 runs" in text
        assert "together had 40 s" in text


def test_table_3_is_the_data_of_problems_1_and_2(cli):
    printed = [line.split() for line in cli("reproduce", "table3").out.splitlines()]
    assert ["6", "118", "65", "296"] in printed
    assert ["0", "26", "35", "55", "31", "55", "24"] in printed
    assert ["6", "47", "20", "48", "40", "45", "55"] in printed


def test_the_small_targets(tmp_path):
    assert (
        max(abs(row["difference"]) for row in ff.reproduce("table2").tables["table2"].records())
        < 0.01
    )
    assert {
        row["rows diff"] for row in ff.reproduce("table4", problems=[1]).tables["table4"].records()
    } == {-1}
    six = ff.reproduce("figure6", tmp_path).tables["figure6"].records()
    assert [row["changed"] for row in six] == ["no", "yes", "no", "no"]
    seven = ff.reproduce("figure7", tmp_path, problems=[1, 2]).tables["figure7"].records()
    assert [row["makespan"] for row in seven] == pytest.approx(
        [row["paper makespan"] for row in seven], abs=0.01
    )
    assert (tmp_path / "figure7.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_the_algorithm_study_from_runs_to_tables(tmp_path, monkeypatch):
    planned = algorithm_study.planned_runs

    def few(protocol):
        runs = planned(protocol)
        assert len(runs) == 32 * 5 * 2
        return [
            run
            for run in runs
            if run.instance.num_stages == 4 and run.instance.num_jobs in (10, 40, 100)
        ]

    monkeypatch.setattr(algorithm_study, "planned_runs", lambda protocol: few(protocol))
    options = {"fraction": 1e-5, "runs": 2, "workers": 2}
    eight = ff.reproduce("table8", tmp_path, **options).tables["table8"].records()
    assert [row["covers"] for row in eight] == [
        "NSGA-II",
        "NRGA",
        "NSWFA",
        "NRWFA",
        "iterated-greedy",
    ]
    seven = ff.reproduce("table7", tmp_path, **options).tables["table7"].records()
    assert (seven[2]["jobs x stages"], seven[2]["paper NRGA"]) == ("10x4", 5.6)
    assert seven[2]["NRGA"] >= 1
    for name in ("figure9", "figure10"):
        ff.reproduce(name, tmp_path, **options)
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000
    assert len(list((tmp_path / "study" / "runs").iterdir())) == 60


def test_tukey_intervals_follow_the_textbook_formula():
    samples = [[1.0, 2.0, 3.0], [2.0, 4.0, 6.0], [5.0, 6.0, 7.0]]  # mean square error 2
    assert tukey_half_width(samples) == pytest.approx(
        studentized_range.ppf(0.95, 3, 6) * (2 / 3) ** 0.5 / 2
    )


def test_names_stay_text_in_every_table_format():
    table = Table("t", ["name", "x"], [["a_b & [red]|<i>", -0.001], ["=1+1", None]])
    assert r"a\_b \& {[}red{]}\textbar{}\textless{}i\textgreater{} & 0.00 \\" in table.to_latex()
    assert r"| a\_b \& \[red]\|\<i> | 0.00 |" in table.to_markdown()
    assert "'=1+1," in table.to_csv()
    assert "[red]" in repr(table)
    assert "<i>" not in table._repr_html_()


def test_the_stand_ins_are_tight_unless_the_printed_rule_is_asked_for(cli, monkeypatch):
    def always_late(*flags):
        protocols = []
        monkeypatch.setattr(targets, "reproduce", lambda _, p: protocols.append(p) or Findings(""))
        cli("reproduce", "table7", *flags)
        runs = algorithm_study.planned_runs(protocols[0])
        return {ff.solve(run.instance, 0).objective > 0 for run in runs[:50:25]}

    assert (always_late(), always_late("--due-spread", 3)) == ({True}, {False})
