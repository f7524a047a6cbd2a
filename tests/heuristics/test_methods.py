import pytest

import flowfront as ff
from flowfront.heuristics.parameters import paper_seconds
from support import REFERENCE, assert_front, brute_front, least, pairs, random_shop, reference_shop

FRONTS = ["iterated-greedy", "nswfa", "nrwfa", "nsga2", "nrga"]
SHOP = ff.generate(15, 3, 2, seed=1, due_spread=1)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", [*FRONTS, "wfa"])
def test_an_evaluation_budget_is_exact_and_repeats(method, threads):
    def run(seed):
        command = ff.sweep if method == "wfa" else ff.front
        return command(SHOP, method=method, evaluations=9001, seed=seed, threads=threads)

    result = run(1)
    assert (result.status, result.statistics["evaluations"]) == ("feasible", 9001)
    assert result.points == run(1).points != run(2).points
    assert ff.check(SHOP, result)


@pytest.mark.parametrize("method", FRONTS)
def test_all_features_give_valid_fronts(method):
    for seed in range(30):
        shop = random_shop(seed)
        result = ff.front(shop, method=method, evaluations=1 + 40 * seed)
        assert result.methods == (method,)
        assert ff.check(shop, result)
        assert (
            ff.metrics.coverage([(c - 1e-6, t - 1e-6) for c, t in brute_front(shop)], result) == 1
        )
        if result.status == "optimal":
            assert_front(result, brute_front(shop))


@pytest.mark.parametrize("method", FRONTS[1:])
def test_the_papers_algorithms_improve_on_their_first_population(method):
    first, later = (ff.front(SHOP, method=method, evaluations=n) for n in (100, 60_000))
    assert later.points[-1].tardiness < 0.85 * first.points[-1].tardiness


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("nsga2", {"crossover": 0.1}), ("nrga", {"mutation": 0.5}), ("nsga2", {"population": 7}),
        ("nswfa", {"evaporation": 0}), ("nswfa", {"searches": 1}), ("nrwfa", {"min_flows": 20}),
        ("nrwfa", {"max_subflows": 2}), ("nswfa", {"reassignment": 0}),
        ("nswfa", {"literal_reassignment": True}),
    ],
)  # fmt: skip
def test_each_parameter_takes_effect(method, parameters):
    usual = ff.front(SHOP, method=method, evaluations=60_000)
    assert pairs(ff.front(SHOP, method=method, evaluations=60_000, parameters=parameters)) != pairs(
        usual
    )


def test_the_papers_time_rule():
    assert paper_seconds(ff.generate(10, machines=[1, 4])) == pytest.approx(0.75)


@pytest.mark.parametrize("key", ["n8-m22-tight", "n6-m2222-tight", "features1", "features2"])
def test_iterated_greedy_finds_small_fronts_whole(key):
    assert_front(
        ff.front(reference_shop(key), method="iterated-greedy", evaluations=1_500_000),
        REFERENCE[key],
    )


def test_iterated_greedy_serves_weights_and_bounds():
    shop, front = reference_shop("n8-m22-tight"), REFERENCE["n8-m22-tight"]
    options = {"method": "iterated-greedy", "evaluations": 1_000_000}
    swept = ff.sweep(shop, [0, 0.9, 1], **options)
    assert [p.objective for p in swept.points] == pytest.approx(
        [least(front, a) for a in (0, 0.9, 1)]
    )
    assert all(0 <= p.bound < p.objective for p in swept.points)
    assert_front(ff.solve(shop, 0, max_makespan=507.5, **options), front[1:2])
    assert ff.solve(shop, 0, max_makespan=500, **options).status == "unknown"


def test_it_stops_at_a_schedule_that_meets_the_lower_bounds():
    result = ff.front(
        ff.Instance([2], [[3], [3], [2], [2], [2]]), method="iterated-greedy", evaluations=10**12
    )
    assert (result.status, pairs(result)) == ("optimal", [(6, 0)])


@pytest.mark.parametrize("method", ["auto", "nswfa"])
def test_a_thousand_jobs(method):
    shop = ff.generate(1000, 2, 4)
    assert ff.check(shop, ff.front(shop, method=method, time_limit=0.3))
