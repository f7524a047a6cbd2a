"""Studies of shops that the specialists do not serve."""

import pytest

import flowfront as ff
from flowfront.methods import series
from flowfront.runtime.budget import Budget
from flowfront.scenarios.learning_effect import effects
from routed_shops import RULES

SHOP = ff.read(RULES / "re-entry.json")
QUICK = {"method": "local-search", "evaluations": 1500}


def test_a_comparison_takes_the_methods_that_serve():
    found = ff.compare(SHOP, alphas=[0.5], time_limit=1, evaluations=1500)
    assert list(found.results)[2:] == ["local-search sweep", "local-search"]
    assert found.front and all(ff.check(SHOP, result) for result in found.results.values())


def test_a_method_that_does_not_serve_is_refused_before_any_run(monkeypatch, tmp_path):
    monkeypatch.setattr(series, "run_method", None)
    study = {"instances": ["problem1", SHOP], "methods": ["local-search", "nsga2"]}
    for refused in (
        lambda: ff.compare(SHOP, ["nsga2"]),
        lambda: ff.learning_study(SHOP, method="tree-search"),
        lambda: ff.experiment(study, tmp_path / "out"),
    ):
        with pytest.raises(ff.InputError, match=r"(nsga2|tree-search) does not serve routes"):
            refused()
    assert not (tmp_path / "out").exists()


def test_learning_on_a_route_that_returns():
    shop = ff.Instance([1], routes=[[ff.Step("1", 1, setup=4)] * 2])
    found = ff.learning_study(shop, [0.5], alphas=[1], method="local-search", time_limit=1)
    rows = found.tables["learning"].records()
    assert [(row["makespan"], row["blind objective"]) for row in rows] == [(10, 10), (8, 8)]


def test_a_blind_schedule_that_misses_a_deadline_is_no_optimum():
    quick = ff.Instance(
        [1], [[4], [4]], due=[4, 99], deadlines=[None, 6], learning_on="both", learning_rate=0.5
    )
    shops = [quick, quick.replace(learning_rate=1)]
    _, slow = effects(shops, [ff.front(shop, **QUICK) for shop in shops], 0.5, Budget(1))
    assert (slow.blind, slow.changed, slow.optimum.sequences) == (None, True, [[["2", "1"]]])


def test_an_experiment(tmp_path):
    study = {"instances": [SHOP], "methods": [QUICK | {"objectives": ["setup_time", "late_jobs"]}]}
    [result] = ff.experiment(study, tmp_path, workers=1).results.values()
    assert result.objectives == ("setup_time", "late_jobs") and ff.check(SHOP, result)
