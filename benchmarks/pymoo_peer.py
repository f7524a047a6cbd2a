"""The peer for fronts: pymoo's NSGA-II on random keys, with the paper's decoder in plain Python."""

from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

import flowfront as ff
from flowfront.shop.pareto import Corner, nondominated


class _Problem(ElementwiseProblem):  # type: ignore[misc]
    def __init__(self, shop: ff.Instance) -> None:
        super().__init__(n_var=shop.num_jobs, n_obj=2, xl=0, xu=shop.machines[0] - 1e-9)
        self.due = shop.due.tolist()
        arrays = (shop.processing.T, shop.setups, shop.factors)
        self.stages = list(zip(shop.machines, *(array.tolist() for array in arrays), strict=True))

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        keys, ends = x.tolist(), [0.0] * len(x)
        order = sorted(range(len(keys)), key=lambda job: keys[job] % 1)
        for stage, (machines, processing, setups, factors) in enumerate(self.stages):
            free, row, load = [0.0] * machines, [0] * machines, [0] * machines
            for job in order:
                start, k = min(
                    (max(free[k], ends[job]) + setups[row[k]][job] * factors[load[k]], k)
                    for k in (range(machines) if stage else [int(keys[job])])
                )
                free[k] = ends[job] = start + processing[job]
                row[k], load[k] = job + 1, load[k] + 1
            order.sort(key=ends.__getitem__)
        out["F"] = [
            max(ends),
            sum(max(0, end - due) for end, due in zip(ends, self.due, strict=True)),
        ]


def front(shop: ff.Instance, seconds: float, seed: int) -> tuple[list[Corner], float]:
    """The front, and the evaluations made in a second."""
    result = minimize(_Problem(shop), NSGA2(pop_size=100), TimeBasedTermination(seconds), seed=seed)
    points = nondominated(Corner(*pair) for pair in result.F.tolist())
    return points, result.algorithm.evaluator.n_eval / result.exec_time
