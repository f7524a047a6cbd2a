"""Running the method that the options name, or choosing one. Heavy imports wait until needed."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

from flowfront.heuristics.parameters import Parameters, paper_seconds
from flowfront.scenarios.methods.options import PAPER_METHODS, Options
from flowfront.scenarios.methods.reporting import BY_BOUND, make_result
from flowfront.scenarios.methods.starts import Start, starting_schedules
from flowfront.scenarios.methods.watching import Watch
from flowfront.search.board import Board
from flowfront.search.bounds import ideal_bound
from flowfront.search.budget import LEAST_SECONDS, Budget, OutOfTime
from flowfront.search.construct import dispatch_by_due_date
from flowfront.search.goal import Outcome, both_ways
from flowfront.search.ordering import Stuck
from flowfront.search.progress import ticking
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import covers
from flowfront.shop.result import Result
from flowfront.shop.schedule import Schedule

AUTO_SECONDS = 60.0
_WARM_START_SHARE = 0.2  # of the time limit, at most
_WARM_START_MOVES = 100  # times the squared number of operations
_WARM_START_MOST = 3_000_000
_MOVES_PER_THREAD = 100_000  # with fewer, a warm start's thread costs more than it gives
_TINY = 14  # operations, up to which the tree search ends before a warm start would
_SMALL, _SMALL_JOBS, _SMALL_SECONDS = 24, 10, 2.0  # with which it has the first try
_BOUND_SHARE = 0.12  # of the time limit, at most
_QUICK_BOUND_SHARE = 0.2  # the same, for the bound that comes before any search
_GRACE_SECONDS = 0.25  # for that bound and for the due-date rule, however little time is left
_MILP_JOBS = 10  # up to which the MILP's own bounds are the better ones


def run_method(
    instance: Instance, options: Options, command: str, *,
    spent: float = 0.0, model: Any = None, objectives: Any = None, within: Budget | None = None,
    known: Sequence[Schedule] = (), start: Start | None = None, date_order: str | None = None,
) -> Result:  # fmt: skip
    """Answer `solve`, `sweep` or `front`. `spent` seconds of the time limit are already gone.

    `model` is a user's, and `objectives` are those that `options` cannot hold: their own.
    The answer is no worse than the `known` schedules, and is one of them where it ties.
    `start` adds a user's to them; `date_order` is for the dates in its file.
    """
    if options.learning_rate is not None:
        instance = instance.replace(learning_rate=options.learning_rate)
    own = "objectives" if model is None else "model"
    custom = model is not None or objectives is not None
    if options.method == "auto" and (custom or options.asks_for_milp):
        options = replace(options, method="milp")
    if custom and options.method != "milp":
        raise InputError(f"{own}: only the method milp takes this, not {options.method}")
    if options.unaided and (start is not None or known):
        raise InputError("unaided: the solver then gets no schedule to start from")
    objectives = options.objectives if objectives is None else objectives
    if options.time_limit is not None:
        budget = Budget(
            max(options.time_limit - spent, min(options.time_limit, LEAST_SECONDS)), within
        )
    else:
        budget = Budget(default_seconds(instance, options), within)
    steps = _Steps(instance, options, budget)
    steps.outcome.schedules = list(known)
    if start is not None:
        steps.start_from(starting_schedules(instance, start, date_order))
    budget.board, watch = Board(), Watch(instance, options, budget, steps.outcome, custom)
    results: list[Result] = []
    with budget.catching_interrupts():
        seconds = budget.remaining * _QUICK_BOUND_SHARE
        ideal_bound(instance, budget.part(max(seconds, _GRACE_SECONDS)))
        with ticking(watch.look, lambda: watch.last(results[0]), budget.interrupt):
            steps.run(model, objectives)
            results.append(
                make_result(instance, options, command, steps.outcome, steps.methods, budget)
            )
    return results[0]


def default_seconds(instance: Instance, options: Options) -> float | None:
    if options.method in ("milp", "tree-search") or options.evaluations is not None:
        return None
    if options.method == "auto":
        return AUTO_SECONDS
    if options.method == "iterated-greedy":
        return min(max(paper_seconds(instance), 1.0), AUTO_SECONDS)
    return paper_seconds(instance) * (len(options.alphas) or 1)


def warm_start_moves(instance: Instance, weights: int) -> int:
    """An evaluation budget, so that an exact run repeats. A front or a sweep gets more."""
    moves = min(_WARM_START_MOVES * instance.processing.size**2, _WARM_START_MOST)
    return moves if weights == 1 else 3 * moves


class _Steps:
    """The methods of one run, each starting from what the earlier ones found."""

    def __init__(self, instance: Instance, options: Options, budget: Budget) -> None:
        self.instance, self.options, self.budget = instance, options, budget
        self.goal = options.goal
        self.outcome = Outcome([])
        self.methods: list[str] = []
        self._first: Schedule | Stuck | None = None

    def run(self, model: Any, objectives: Any) -> None:
        options, outcome = self.options, self.outcome
        with suppress(OutOfTime):
            with self.budget.starting_up():
                import_module("flowfront.heuristics.iterated_greedy")
            if not options.unaided and not self.is_possible():
                pass
            elif options.method == "auto":
                self.auto()
            elif options.method == "milp":
                self.milp(model, objectives)
            elif options.method == "tree-search":
                self.tree_search()
            else:
                self.heuristic(options.method, self.budget, options.evaluations)
        is_empty = not outcome.schedules and not outcome.complete and outcome.solutions is None
        if is_empty and not options.unaided:
            self.fall_back()

    def record(self, method: str, outcome: Outcome) -> None:
        self.outcome.absorb(replace(outcome, proved_by=outcome.proved_by or method))
        if self.methods[-1:] != [method]:
            self.methods.append(method)

    def start_from(self, schedules: list[Schedule]) -> None:
        self.outcome.absorb(Outcome(schedules, statistics={"started_from": len(schedules)}))
        if self.options.method in PAPER_METHODS:
            self.outcome.notes.append(
                f"{self.options.method} starts from random keys, as in the paper. The given "
                "schedules are in the answer where it did not beat them."
            )

    def is_possible(self) -> bool:
        """Under forbidden changeovers, find a schedule to start from, or that there is none."""
        if "forbidden changeovers" not in self.instance.additions or self.outcome.schedules:
            return True
        first = self._first = dispatch_by_due_date(
            self.instance, self.budget.part(self.budget.remaining / 2)
        )
        if isinstance(first, Stuck) and first.proven:
            proof = Outcome([], complete=True, notes=[first.reason], proved_by="changeover-check")
            self.record("changeover check", proof)
            return False
        if isinstance(first, Schedule) and self.options.method not in PAPER_METHODS:
            self.outcome.schedules = [first]  # the paper's algorithms are to stand on their own
        return True

    def fall_back(self) -> None:
        first = self._first or dispatch_by_due_date(self.instance, Budget(_GRACE_SECONDS))
        if isinstance(first, Stuck):
            self.outcome.doubts.append(first.reason)
        else:
            self.record("due-date rule", Outcome([first]))

    def heuristic(
        self, name: str, budget: Budget, evaluations: int | None, seed: int = 0, threads: int = 0
    ) -> None:
        seed, threads = self.options.seed + seed, threads or self.options.threads
        budget.board.phase = name
        if name == "iterated-greedy":
            from flowfront.heuristics.iterated_greedy import iterated_greedy

            outcome = iterated_greedy(
                self.instance, self.goal, budget,
                seed=seed, threads=threads, evaluations=evaluations, known=self.outcome.schedules,
            )  # fmt: skip
        else:
            from flowfront.heuristics.paper_algorithms import run_paper_algorithm

            outcome = run_paper_algorithm(
                name, self.instance, self.goal, budget, seed=seed, threads=threads,
                evaluations=evaluations, parameters=Parameters.parse(self.options.parameters),
            )  # fmt: skip
        self.record(name, outcome)

    def warm_start(self, budget: Budget) -> None:
        moves = warm_start_moves(self.instance, len(self.goal.alphas))
        threads = min(self.options.threads, math.ceil(moves / _MOVES_PER_THREAD))
        part = budget.part(budget.remaining * _WARM_START_SHARE)
        self.heuristic("iterated-greedy", part, moves, threads=threads)

    def milp(self, model: Any, objectives: Any) -> None:
        options = self.options
        with self.budget.starting_up():
            from flowfront.milp.runs import MilpRun

            milp = MilpRun(
                self.instance,
                self.goal,
                options.solver,
                options.formulation,
                options.threads,
                model=model,
                objectives=objectives,
                solver_options=options.solver_options,
                solver_log=options.solver_log,
                probing=not options.no_probing,
                unaided=options.unaided,
            )
        # A user's model has its own answers, which the shop's bounds may say nothing about.
        is_stock = model is None and objectives is None
        is_bounded = is_stock and self.instance.num_jobs > _MILP_JOBS and not options.unaided
        with milp, self._bounded() if is_bounded else nullcontext(self.budget) as budget:
            with suppress(OutOfTime):
                if not options.unaided:
                    self.warm_start(budget)
            budget.board.phase = "milp"
            self.record("milp", milp.solve(self.outcome.schedules, budget))

    def tree_search(self) -> None:
        from flowfront.treesearch.search import check_searchable

        check_searchable(self.instance)
        with self._bounded() as budget:
            self._prove(budget, 1.0)

    def auto(self) -> None:
        from flowfront.search.enumeration import enumerate_schedules, is_enumerable
        from flowfront.treesearch.reach import proof_share

        if not self.goal.admits(ideal_bound(self.instance)):
            self.record("lower bound", Outcome([], complete=True, proved_by=BY_BOUND))
            return
        if is_enumerable(self.instance):
            self.budget.board.phase = "enumeration"
            self.record("enumeration", enumerate_schedules(self.instance, self.goal, self.budget))
            return
        with self._bounded() as budget:
            if share := proof_share(self.instance, budget.remaining):
                self._prove(budget, share)
            if not self.outcome.complete and not budget.interrupted:
                self.heuristic("iterated-greedy", budget, evaluations=None, seed=len(self.methods))

    @contextmanager
    def _bounded(self) -> Iterator[Budget]:
        """A budget that leaves time to bound an answer that stays unproven."""
        from flowfront.search.relaxation.curve import seconds_for

        remaining = self.budget.remaining
        kept = seconds_for(self.instance, _BOUND_SHARE * remaining) if remaining < math.inf else 0.0
        with suppress(OutOfTime):
            yield self.budget.part(remaining - kept)
        if kept and not self.outcome.complete:
            self._bound(self.budget)

    def _bound(self, budget: Budget) -> None:
        from flowfront.search.relaxation.curve import lower_curve

        known, ideal = self.goal.front(self.outcome.schedules), ideal_bound(self.instance)
        if known and not budget.expired and not covers(known[0], ideal):
            budget.board.phase = "bounds"
            corners = lower_curve(self.instance, self.goal, known, budget, self.options.threads)
            self.outcome.corners = both_ways(self.outcome.corners, corners)

    def _prove(self, budget: Budget, share: float) -> None:
        from flowfront.search.running import expect
        from flowfront.treesearch.search import rehearsal_for, tree_search

        def warm_start_late() -> list[Schedule]:
            with suppress(OutOfTime):
                self.warm_start(part)
            budget.board.phase = "tree-search"
            return self.outcome.schedules

        # Many small shops are proven sooner than the heuristic would compile, or even run.
        is_tiny = self.instance.visits.sum() <= _TINY
        is_small = self.instance.visits.sum() <= _SMALL and self.instance.num_jobs <= _SMALL_JOBS
        is_small &= budget.remaining >= _SMALL_SECONDS
        if not is_tiny and not is_small:
            expect(rehearsal_for(self.instance))
            self.warm_start(budget)
        part, budget.board.phase = budget.part(budget.remaining * share), "tree-search"
        outcome = tree_search(
            self.instance, self.goal, self.outcome.schedules, part,
            warm_start=warm_start_late if is_small and not is_tiny else None,
            threads=self.options.threads, memory=math.floor(self.options.memory * 2**30),
        )  # fmt: skip
        self.record("tree-search", outcome)
