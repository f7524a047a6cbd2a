"""What kind of run comes next on a coupled shop, and for how long.

Runs that move whole jobs suit flow shops, and those that move single steps suit job shops. Each
kind gets a trial, and then the one whose plans promise most goes on.
"""

import numpy as np

from flowfront.heuristics.local_search.coupled_worker import Style
from flowfront.heuristics.local_search.kernels.graph import Graph

# All were tuned on drawn no-wait and blocking shops and on plants of 200 jobs, at 2 to 30 s.
# Shares are of the time for one weight.
_TRIAL_SHARES = (0.02, 0.1)  # the second only if runs make one pass, and both kinds are `_NEAR`
_PASS_SHARE, _RUN_SHARE, _LAST_SHARE = 0.55, 0.03, 0.06
_NEAR, _CLOSE, _TIED = 1.15, 1.03, 1.005  # ratios of two costs
_MANY_MOVES = 30  # times the jobs or steps squared. With fewer in all, a run makes one pass.
_LONGEST_RUN = 1000  # likewise
# Powers of ten of the share of worse moves that a run starts to take.
_ACCEPTANCE, _PASS_BY_JOB, _PASS_BY_STEP = (-1.8, -1.1), (-1.6, -1.0), (-3.0, -1.7)


class Runs:
    """Pairs are for runs by step and by job."""

    def __init__(self, graph: Graph, weights: int, threads: int, rng: np.random.Generator) -> None:
        self._sizes, self._is_by_job = (graph.size, len(graph.jobs)), graph.one_order
        self._weights, self._threads, self._rng = weights, threads, rng
        self._trials = [(by_job, share) for share in _TRIAL_SHARES for by_job in (False, True)]
        self._trials *= not graph.one_order
        self._last_gains, self._all_gains = np.zeros((2, 2))
        self._made = 0

    def next(
        self, costs: list[list[float]], moves: float, left: float
    ) -> tuple[list[Style], float]:
        """A run for each pair of `costs` to start from, and the share of all time for the round.

        `moves` is how many a thread can make in all the time, of which a share is `left`.
        """
        is_one_pass = [moves / self._weights < _MANY_MOVES * size**2 for size in self._sizes]
        styles, share = [], 1.0
        for own in costs:
            if self._made >= 2 and (own[1] > _NEAR * own[0] or not is_one_pass[1]):
                self._trials = []
            by_job, trial = self._trials.pop(0) if self._trials else (None, 0.0)
            by_job = self._chosen(own, is_one_pass, left) if by_job is None else by_job
            powers = (_PASS_BY_STEP, _PASS_BY_JOB)[by_job] if is_one_pass[by_job] else _ACCEPTANCE
            most, acceptance = (
                _LONGEST_RUN * self._sizes[by_job] ** 2,
                10 ** self._rng.uniform(*powers),
            )
            styles.append(Style(by_job, is_one_pass[by_job], most, acceptance))
            share = min(share, trial or (_PASS_SHARE if is_one_pass[by_job] else _RUN_SHARE))
        share *= min(self._threads / self._weights, 1)
        share = share if self._made else _TRIAL_SHARES[0]  # the speed is not known yet
        self._made += len(costs)
        rest = left - 0.9 * _LAST_SHARE  # a last short round is kept for a change of kind
        if rest > 1.3 * share:
            return styles, share
        return styles, rest if rest > 0.01 else min(left, 2 * share)

    def learn(self, styles: list[Style], gains: list[float]) -> None:
        """From the share of its cost that each run of a round took off its plan."""
        for by_job in {style.by_job for style in styles}:
            best = max(g for style, g in zip(styles, gains, strict=True) if style.by_job == by_job)
            self._last_gains[int(by_job)] = max(best, 0)
            self._all_gains[int(by_job)] += max(best, 0)

    def _chosen(self, costs: list[float], is_one_pass: list[bool], left: float) -> bool:
        if self._is_by_job:
            return True
        if is_one_pass == [True, False] and costs[1] < _CLOSE * costs[0]:
            # Only runs by job get deep, and one by step just takes out their last slack.
            return left > _LAST_SHARE
        hoped = np.array(costs) * (1 - np.minimum(self._last_gains, 0.1))
        chances = (hoped <= _TIED * hoped.min()) * (self._all_gains + 1e-9)
        by_job = bool(self._rng.random() * chances.sum() < chances[1])
        self._last_gains[int(by_job)] /= 2  # so that another thread may take the other kind
        return by_job
