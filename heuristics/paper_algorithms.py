"""Running the paper's algorithms: NSWFA, NRWFA, NSGA-II, NRGA and the single-objective WFA."""

from functools import partial

from flowfront.heuristics.directions import within_bounds
from flowfront.heuristics.kernels.decoder import new_decoder
from flowfront.heuristics.kernels.genetic import evolve
from flowfront.heuristics.kernels.population import new_population
from flowfront.heuristics.kernels.water_flow import Water, flow
from flowfront.heuristics.parameters import Parameters
from flowfront.search.budget import Budget
from flowfront.search.goal import Goal, Outcome
from flowfront.search.kernels.packed import Shop, is_plain, pack
from flowfront.search.kernels.state import Cost, Effort
from flowfront.search.running import load, run_together, stop_flag
from flowfront.search.store import Store, is_spent, share_effort
from flowfront.shop.instance import Instance

_BOUND_PENALTY = 1e4


def run_paper_algorithm(
    name: str, instance: Instance, goal: Goal, budget: Budget, *,
    seed: int, threads: int, evaluations: int | None, parameters: Parameters,
) -> Outcome:  # fmt: skip
    """Each thread runs its own population. `wfa` runs once for each weight, on an equal share."""
    load(_rehearse if is_plain(instance) else _rehearse_real, budget)
    shop, stop, outcome = pack(instance), stop_flag(), Outcome([])
    alphas = goal.alphas if name == "wfa" else (0.5,)  # sequencing sums the two improvements
    made = 0
    for done, alpha in enumerate(alphas):
        left = len(alphas) - done
        part = budget.part(budget.remaining / left)
        share = None if evaluations is None else max(1, (evaluations - made) // left)
        efforts = share_effort(seed + done, threads, share, stop)
        stores = [Store(instance) for _ in efforts]
        budget.board.fronts = [store.glimpse for store in stores]
        cost = within_bounds(goal, alpha, 1 - alpha, _BOUND_PENALTY)
        tasks = [
            partial(_run, name, shop, effort, store, parameters, cost)
            for effort, store in zip(efforts, stores, strict=True)
        ]
        run_together(tasks, stop, partial(_time_left, part, stores, goal))
        for store in stores[1:]:
            stores[0].merge(store)
        wanted = Goal((alpha,), goal.max_makespan, goal.max_tardiness) if name == "wfa" else goal
        outcome.absorb(stores[0].outcome(wanted, budget))
        made += sum(int(effort.evaluations[0]) for effort in efforts)
    outcome.statistics["evaluations"] = made
    return outcome


def _time_left(budget: Budget, stores: list[Store], goal: Goal) -> float:
    return budget.remaining - sum(store.reporting_seconds(goal) for store in stores)


def _run(name: str, shop: Shop, effort: Effort, store: Store, p: Parameters, cost: Cost) -> None:
    decoder = new_decoder(shop, assigned=0)
    roulette = name in ("nrga", "nrwfa")
    if name in ("nsga2", "nrga"):
        people = new_population(2 * p.population, shop.jobs)
        mutation = 1 / shop.jobs if p.mutation is None else p.mutation
        step = partial(
            evolve, people=people, size=p.population, crossover=p.crossover, mutation=mutation,
            roulette=roulette,
        )  # fmt: skip
    else:
        rows = p.population + max(p.population, p.min_flows) * p.max_subflows
        reassignment = 1 - p.reassignment if p.literal_reassignment else p.reassignment
        water = Water(
            p.population, p.min_flows, p.max_subflows, p.searches, reassignment,
            1 - p.evaporation, roulette, single_objective=name == "wfa",
        )  # fmt: skip
        step = partial(flow, people=new_population(rows, shop.jobs), water=water, cost=cost)
    while not is_spent(effort):
        step(shop, decoder, effort, store.with_room())


def _rehearse_real() -> None:
    _rehearse(Instance([1], [[1]], closed=[(0, 1)]))


def _rehearse(instance: Instance | None = None) -> None:
    instance = instance or Instance([1], [[1]])
    store = Store(instance)
    for name in ("nsga2", "nswfa"):
        [effort] = share_effort(0, 1, 1, stop_flag())
        _run(name, pack(instance), effort, store, Parameters(), Cost(1.0, 1.0))
    Store(instance).merge(store)


REHEARSALS = (_rehearse_real, _rehearse)
