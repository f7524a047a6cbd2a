"""`local-search` on a coupled shop, where a run moves either whole jobs or single steps."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from heapq import heappop, heappush

import numpy as np

from flowfront.heuristics.local_search.coupled_worker import CoupledWorker, T
from flowfront.heuristics.local_search.kernels.coupled_annealing import coupled_plan
from flowfront.heuristics.local_search.kernels.coupling import coupling_of
from flowfront.heuristics.local_search.kernels.graph import Records
from flowfront.heuristics.local_search.kernels.scoring import Aim, Scoring
from flowfront.heuristics.local_search.plans import Found, plan_of, schedule_of
from flowfront.heuristics.local_search.search import Run, Search
from flowfront.heuristics.local_search.worker import Harvest, Worker
from flowfront.runtime.kernels.state import Effort
from flowfront.shop.fields import Floats
from flowfront.shop.network import Deadlock
from flowfront.shop.schedule import Schedule
from flowfront.shop.stated import violations_of

_STARTS_SHARE, _MOST_STARTS = 0.04, 200


class CoupledSearch(Search):
    seconds_per_step = 1.5e-4
    workers: list[CoupledWorker]  # type: ignore[assignment]

    def new_workers(self, scoring: Scoring, efforts: list[Effort]) -> list[Worker]:
        latest = float((scoring.by_job["target"] * (scoring.by_job["per_early"] > 0)).max())
        coupling = coupling_of(self.instance, self.graph, latest)
        self.by_job: list[Found] = []
        """Good plans in which each job stands whole."""
        self.gains, self.all_gains = np.full(2, 0.05), np.zeros(2)
        return [CoupledWorker(self.instance, self.graph, coupling, scoring, e) for e in efforts]

    def start(self, known: Sequence[Schedule]) -> None:
        """Jobs that go one at a time cannot deadlock, so that is the first plan."""
        aim, worker = self.aims.leading_aim(), self.workers[0]
        self.score(self.job_by_job(), aim, by_job=True)
        for schedule in known[:: len(known) // max(self.most_points, 1) + 1]:
            if (plain := plan_of(schedule, self.graph, self.can_wait)) is not None:
                plan = self.widened(plain)
                plan["patience"][list(schedule.steps)] = np.where(schedule.joins, np.inf, -np.inf)
                self.score(plan, aim, by_job=False)
        for made in range(_MOST_STARTS):
            is_enough = made >= 5 and (
                self.left() < (1 - _STARTS_SHARE) * self.total or made > self.graph.size
            )
            if is_enough or self.is_over():
                break
            blank, rule = next(self.rules)
            plan = self.widened(worker.dispatch(blank, aim, rule).best.plan)
            plan["patience"] = self.graph.typical * self.rng.choice([0, 0.3, 1, 3, 10])
            self.score(plan, aim, by_job=False)
            plan["chooses"] = True
            self.score(plan, aim, by_job=False)
            self.score(self.whole(plan, self.turns(plan["begin"])), aim, by_job=True)
            self.score(self.whole(plan, self.campaigns(rule.priority[:-1])), aim, by_job=True)

    def score(self, plan: Records, aim: Aim, by_job: bool) -> Found:
        self.workers[0].known = np.array([found.score for found in self.front]).reshape(-1, 2)
        harvest = self.workers[0].anneal(plan, aim, 0, 0.0, by_job)
        self.gather(harvest)
        if by_job:
            self.keep_whole(harvest.best)
        return harvest.best

    def keep_whole(self, found: Found) -> None:
        def beats(one: Found, other: Found) -> bool:
            return all(a <= b for a, b in zip(one[:3], other[:3], strict=True))

        if not any(beats(own, found) for own in self.by_job):
            self.by_job = [*(own for own in self.by_job[-30:] if not beats(found, own)), found]

    def job_by_job(self) -> Records:
        plan = self.widened(coupled_plan(self.graph.size))
        plan["option"], plan["chooses"] = self.graph.steps["options_from"][:-1], True
        plan["order"], plan["patience"] = np.arange(self.graph.size), -np.inf
        return self.whole(plan, self.instance.due)

    def widened(self, plain: Records) -> Records:
        plan = coupled_plan(len(plain))
        for name in plain.dtype.names:
            plan[name] = plain[name]
        return plan

    def turns(self, by_step: Floats) -> Floats:
        """`[job]`: the mean over its steps."""
        job = self.instance.steps.job
        return np.bincount(job, by_step) / np.bincount(job)

    def campaigns(self, priorities: Floats) -> Floats:
        """`[job]`: by priority, but with a family's jobs together that are near in it."""
        shop = self.instance
        turns = self.turns(priorities).argsort().argsort().astype(float)
        reach, leaders = shop.num_jobs ** self.rng.uniform(0.3, 1.1), dict[int, float]()
        for job in turns.argsort().tolist() if self.graph.has_families else ():
            family = shop.family_numbers.item(job)
            if turns[job] > leaders.get(family, -np.inf) + reach:
                leaders[family] = turns[job]
            turns[job] = leaders[family] + turns[job] / (shop.num_jobs + 1)
        return turns

    def whole(self, plan: Records, turns: Floats) -> Records:
        """A copy in which jobs stand whole, in these turns but after those that they wait for."""
        shop, job = self.instance, self.instance.steps.job
        waiting, onwards = [0] * shop.num_jobs, [list[int]() for _ in shop.jobs]
        for d in (d for d in shop.primitives.distances if d.rule != "routes"):
            if job[d.before] != job[d.after]:
                waiting[job[d.after]] += 1
                onwards[job[d.before]].append(job.item(d.after))
        free = sorted((turn, j) for j, turn in enumerate(turns.tolist()) if not waiting[j])
        ranks = np.zeros(shop.num_jobs)
        for rank in range(shop.num_jobs):
            ranks[j := heappop(free)[1]] = rank
            for later in onwards[j]:
                waiting[later] -= 1
                if not waiting[later]:
                    heappush(free, (turns.item(later), later))
        plan = plan.copy()
        plan["order"] = plan["order"][ranks[job[plan["order"]]].argsort(kind="stable")]
        return plan

    def tabu_leader(self, aim: Aim) -> None:
        """The tabu search's estimates know nothing of the coupling."""

    def annealing(self, aim: Aim, moves: int) -> Run:
        by_job = self.is_by_job(aim)
        size = self.instance.num_jobs if by_job else self.graph.size
        affordable = min(1.0, moves / (T.get("afford", 30) * size**2)) ** 0.5
        acceptance = affordable * 10 ** self.rng.uniform(*T["acceptance"])
        start = self.cheapest(aim, self.by_job if by_job else None)
        aim = aim._replace(smoothing=aim.smoothing * (not by_job))
        return partial(self.anneal, start, aim, moves, acceptance, by_job)

    def is_by_job(self, aim: Aim) -> bool:
        """The kind of run whose plans promise most, if they go on gaining as they last did."""
        if self.graph.one_order:
            return True
        costs = np.array([self.cost(aim, self.cheapest(aim, among)) for among in (None, self.by_job)])
        hoped = costs * (1 - 2 * self.gains)
        is_close = hoped <= hoped.min() + 0.005 * abs(hoped.min())
        chances = is_close * (self.all_gains + 1e-9)
        by_job = bool(self.rng.random() * chances.sum() < chances[1])
        self.gains[int(by_job)] /= 2
        return by_job

    def anneal(
        self, start: Found, aim: Aim, moves: int, acceptance: float, by_job: bool, worker: Worker
    ) -> Harvest:
        assert isinstance(worker, CoupledWorker)
        harvest = worker.anneal(start.plan, aim, moves, acceptance, by_job)
        if by_job:
            self.keep_whole(harvest.best)
        gain = max(1 - self.cost(aim, harvest.best) / (self.cost(aim, start) or 1), 0)
        self.gains[int(by_job)] = max(gain, self.gains[int(by_job)])
        self.all_gains[int(by_job)] += gain
        T["log"](self, by_job, moves, acceptance, start, harvest, worker)
        return harvest

    def schedule_of(self, found: Found) -> Schedule | None:
        """The evaluator has the last word."""
        with suppress(Deadlock):
            schedule = schedule_of(self.instance, self.graph, found.plan, self.can_wait)
            if not violations_of(schedule):
                return schedule
        return None


T |= {
    "by_job": lambda s: s.rng.random() < 0.5,
    "acceptance": (-2.5, -1.0),
    "smoothing": 1.0,
    "log": lambda *a: None,
}
