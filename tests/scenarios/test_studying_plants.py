"""Generating and studying shops with the rules of plants."""

import pytest

import flowfront as ff
from flowfront.runtime.budget import Budget
from flowfront.scenarios.learning_effect import effects
from flowfront.scenarios.plant_rules import PLANT_RULES
from planned_plants import QUICK
from routed_shops import RULE_FRONTS, RULES

KEYS = {"no-wait": "max_waits", "blocking": "buffers"}


@pytest.mark.parametrize("feature", [*PLANT_RULES, "batches"])
@pytest.mark.parametrize("others", ["", "all", "job-shop,shifts"])
def test_a_generated_shop_has_its_rule_and_a_valid_schedule(feature, others):
    shop = ff.generate(7, 3, seed=len(others), features=f"{feature},{others}")
    assert KEYS.get(feature, feature.replace("-", "_")) in shop.to_dict()
    assert ff.check(shop, ff.front(shop, **QUICK))


@pytest.mark.parametrize(
    "rivals",
    [
        "open-shop,max-waits", "open-shop,buffers", "open-shop,transfers", "open-shop,travel",
        "no-wait,lags", "no-wait,max-waits", "no-wait,transfers", "no-wait,travel",
        "blocking,buffers", "blocking,transfers", "deadlines,crews", "batches,flexible-job-shop",
    ],
)  # fmt: skip
def test_rival_features_are_refused(rivals):
    with pytest.raises(ff.InputError, match=f"give {rivals.replace(',', ' or ')}, not both"):
        ff.generate(5, features=rivals)


def test_the_blind_schedule_keeps_its_batches():
    keys = {"families": ["x"] * 4, "family_setups": {"": {"x": 4}, "x": {"x": 4}}}
    shop = ff.Instance([1], [[10]] * 4, batches=[2], **keys)
    found = ff.learning_study(shop, [0.5], alphas=[1], method="local-search", time_limit=1)
    rows = found.tables["learning"].records()
    assert [(row["makespan"], row["blind objective"]) for row in rows] == [(28, 28), (26, 26)]


def test_a_blind_schedule_that_no_timing_mends_is_no_optimum():
    """Job 2 overtakes job 1, which may wait that long only if the machines learn."""
    quick = ff.Instance(
        [1, 1], [[1, 20], [4, 4]], max_waits=[[6, None], [None, None]], release=[0, 1],
        learning_on="both", learning_rate=0.5, due=[99, 0], weights=[1, 50],
        setups=[[[0, 0], [0, 0], ["forbidden", 0]], None],
    )  # fmt: skip
    shops = [quick, quick.replace(learning_rate=1)]
    fast, slow = effects(shops, [ff.front(shop, **QUICK) for shop in shops], 0.5, Budget(1))
    assert fast.blind.sequences == [[["1", "2"]], [["2", "1"]]]
    assert (slow.blind, slow.changed) == (None, True)


@pytest.mark.slow
def test_a_comparison_and_an_experiment(tmp_path):
    shop, front = ff.read(RULES / "mixed1.json"), RULE_FRONTS["mixed1"]["front"]
    found = ff.compare(shop, alphas=[0.5], time_limit=2, evaluations=3000)
    assert all(ff.check(shop, result) for result in found.results.values() if result.points)
    assert [list(point.score) for point in found.front] == front
    study = {"instances": [{"jobs": 5, "features": "crews,batches,blocking"}], "methods": [QUICK]}
    [result] = ff.experiment(study, tmp_path, workers=1).results.values()
    assert ff.check(ff.generate(5, features="crews,batches,blocking"), result)
