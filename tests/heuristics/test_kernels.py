"""The compiled code against the plain evaluator, and the paper's operators one by one."""

from collections import Counter

import moocore
import numpy as np
import pytest
from numba import njit

import flowfront as ff
from flowfront.heuristics.kernels import population, water_flow
from flowfront.heuristics.kernels.decoder import new_decoder
from flowfront.runtime.goal import Goal
from flowfront.runtime.kernels.packed import pack
from flowfront.runtime.running import stop_flag
from flowfront.runtime.store import Store, share_effort
from support import one_round, pairs, random_shop


def effort(seed=0):
    return share_effort(seed, 1, None, stop_flag())[0]


def assert_true_to_the_evaluator(store):
    schedules = [store._schedule(store.plan(i)) for i in range(len(store))]
    np.testing.assert_allclose(pairs(schedules), store.corners(), atol=1e-9)
    assert all(ff.check(store.instance, schedule.sequences) for schedule in schedules)


@pytest.mark.parametrize("alphas", [(), (1.0,)])
def test_every_archived_score_is_the_evaluators(alphas):
    for seed in range(80):
        shop = random_shop(seed, (seed % 13 + 1, seed % 4 + 1))
        assert_true_to_the_evaluator(one_round(shop, alphas, seed))


@njit
def _score(shop, decoder, effort, archive, people):
    population.score(shop, decoder, effort, archive, people, np.int64(0))


@njit
def _rank(people, count):
    population.rank_by_dominance(people, count, count)


@njit
def _merge(people, count):
    return population.merge_equal(people, count)


@njit
def _select(people, effort, roulette):
    return population.select(people, effort, roulette)


@njit
def _reassign(shop, effort, people, chance):
    water_flow.reassign(shop, effort, people, 0, 1, chance)


def test_random_keys_decode_as_in_the_papers_figure_2():
    shop = ff.Instance([3, 2], [[5, 9], [1, 9], [5, 1], [20, 1], [2, 1], [5, 1]])
    people, store = population.new_population(1, 6), Store(shop)
    people.keys[0] = [1.1, 0.2, 1.5, 2.3, 0.7, 1.9]
    _score(pack(shop), new_decoder(pack(shop), assigned=0), effort(), store.with_room(), people)
    assert store.schedules(Goal())[0].sequences == [
        [["2", "5"], ["1", "3", "6"], ["4"]],
        [["2", "3", "6"], ["5", "1", "4"]],
    ]
    assert_true_to_the_evaluator(store)


def scored(points):
    people = population.new_population(len(points), 1)
    people.makespan[:], people.tardiness[:] = np.array(points, float).T
    return people


def test_sorting_agrees_with_moocore():
    points = np.random.default_rng(0).integers(0, 12, (150, 2))
    people = scored(points)
    _rank(people, 150)
    ranks = moocore.pareto_rank(points)
    assert people.level.tolist() == (ranks - ranks.min()).tolist()
    assert _merge(people, 150) == len(np.unique(points, axis=0))
    assert sorted(people.members) == list(range(150))


def test_crowding_prefers_the_ends_and_then_the_lonely():
    people = scored([(0, 10), (1, 9), (2, 8), (10, 0), (11, 11)])
    _rank(people, 5)
    assert people.members.tolist() == [0, 3, 2, 1, 4]
    assert (-people.crowding[1:3]).tolist() == pytest.approx([0.4, 1.8])


@pytest.mark.parametrize(
    ("roulette", "shares"),
    [(True, [0.4, 0.3, 0.2, 0.1]), (False, [7 / 16, 5 / 16, 3 / 16, 1 / 16])],
)
def test_selection_follows_equation_20_or_the_tournament(roulette, shares):
    people, draws = population.new_population(4, 1), effort()
    people.size[0] = 4
    counts = Counter(_select(people, draws, roulette) for _ in range(20_000))
    assert [counts[row] / 20_000 for row in range(4)] == pytest.approx(shares, abs=0.012)


def test_splitting_moves_a_share_of_jobs_and_keeps_their_order():
    shop, people = pack(ff.Instance([3], [[1]] * 2000)), population.new_population(2, 2000)
    people.keys[0] = np.random.default_rng(0).uniform(0, 3, 2000)
    _reassign(shop, effort(), people, 0.25)
    fractions, machines = np.modf(people.keys)
    assert (machines[0] != machines[1]).mean() == pytest.approx(0.25, abs=0.03)
    np.testing.assert_allclose(*fractions)
