"""The options of `solve`, `sweep` and `front`, validated in one place."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

from flowfront.heuristics.parameters import Parameters
from flowfront.methods.own_method import OwnMethod, method_of
from flowfront.methods.registry import METHODS
from flowfront.runtime.cores import available_cores
from flowfront.runtime.goal import Goal
from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.learning import parse_rate
from flowfront.shop.limits import MAX_THREADS
from flowfront.shop.objectives import STANDARD, measure_named, parse_measures

EXACT_METHODS = tuple(name for name, method in METHODS.items() if method.is_exact)
PAPER_METHODS = tuple(name for name, method in METHODS.items() if method.is_papers)
FRONT_METHODS = tuple(name for name, method in METHODS.items() if method.fronts)
WEIGHTED_METHODS = tuple(name for name, method in METHODS.items() if method.weights)
FORMULATIONS = ("tight", "paper")
MILP_ONLY = ("solver_options", "solver_log", "no_probing", "unaided")
_THREADED = ("iterated-greedy", "local-search", "cp-sat")
PAPER_ALPHAS = tuple(i / 10 for i in range(11))


@dataclass(frozen=True)
class Options:
    """Everything about a run except the shop. No `alphas` asks for the front."""

    method: str = "auto"  # a function, or "module:function", becomes an `OwnMethod`
    alphas: tuple[float, ...] = ()
    max_makespan: float | None = None
    max_tardiness: float | None = None
    time_limit: float | None = None
    evaluations: int | None = None
    seed: int = 0
    threads: int = 1
    learning_rate: float | str | None = None
    solver: str = "highs"
    formulation: str = "tight"
    memory: float = 2.0
    parameters: Mapping[str, Any] = field(default_factory=dict)
    objectives: Sequence[str] | None = None  # ready-made ones, in place of the standard pair
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    solver_log: bool = False
    no_probing: bool = False
    unaided: bool = False
    limits: Mapping[str, float] = field(default_factory=dict)  # the most of any objective

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "method": method_of(self.method),
            "alphas": tuple(fields.number("alpha", alpha, 0, 1) for alpha in self.alphas),
            "seed": fields.whole("seed", self.seed),
            "threads": fields.whole("threads", self.threads, 1, MAX_THREADS),
            "memory": fields.number("memory", self.memory, 0.001, 1e4),
        }
        for key in ("max_makespan", "max_tardiness", "time_limit"):
            value = getattr(self, key)
            checked[key] = None if value in (None, math.inf) else fields.number(key, value, 0, 1e30)
        if self.evaluations is not None:
            checked["evaluations"] = fields.whole("evaluations", self.evaluations, 1)
        if self.learning_rate is not None:
            checked["learning_rate"] = parse_rate("learning_rate", self.learning_rate)
        if self.objectives is not None:
            names = parse_measures(self.objectives)
            checked["objectives"] = None if names == STANDARD else list(names)
        checked["limits"] = _limits(self.limits)
        checked["solver_options"] = _solver_options(self.solver_options)
        for key in ("solver_log", "no_probing", "unaided"):
            if not isinstance(value := getattr(self, key), bool):
                raise InputError(f"{key}: expected true or false, got {brief(value)}")
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        if self.time_limit == 0:
            raise InputError("time_limit: must be above 0")
        if not isinstance(self.solver, str):
            raise InputError(f"solver: expected a name, got {brief(self.solver)}")
        if self.formulation not in FORMULATIONS:
            raise unknown("formulation", self.formulation, FORMULATIONS)
        self._check_method()

    @classmethod
    def asked(
        cls, *, threads: int | None = None, has_model: bool = False, **keys: Any
    ) -> "Options":
        """For a run on its own. Without `threads`, our own searches get every core."""
        options = cls(threads=1 if threads is None else threads, **keys)
        is_auto = options.method == "auto" and not (has_model or options.asks_for_milp)
        is_timed = options.method in _THREADED and options.evaluations is None
        if threads is None and (is_auto or is_timed):
            return replace(options, threads=min(available_cores(), MAX_THREADS))
        return options

    def _check_method(self) -> None:
        if isinstance(self.method, OwnMethod):
            self._check_function(self.method)
        else:
            self._check_built_in()
        for key in MILP_ONLY:
            if getattr(self, key) and self.method not in ("auto", "milp"):
                raise InputError(f"{key}: only the method milp takes this, not {self.method}")

    def _check_function(self, method: OwnMethod) -> None:
        try:
            json.dumps({**self.parameters}, allow_nan=False)  # results and studies save them
        except (TypeError, ValueError):
            raise InputError(
                f"parameters: expected names with plain values, got {brief(self.parameters)}"
            ) from None
        method.check_call(list(self.parameters))
        if self.evaluations is not None and not method.names("evaluations"):
            raise InputError(f"evaluations: {method} has no argument of that name")

    def _check_built_in(self) -> None:
        allowed = WEIGHTED_METHODS if self.alphas else FRONT_METHODS
        if self.method not in (*WEIGHTED_METHODS, *FRONT_METHODS):
            error = unknown("method", self.method, allowed)
            if "." in str(self.method):
                mended = ":".join(str(self.method).rsplit(".", 1))
                raise InputError(
                    f"{error}, or name your own as module:function, like {brief(mended)}"
                )
            raise error
        if self.method not in allowed:
            serves = "front" if self.alphas else "solve and sweep"
            raise InputError(f"method {self.method!r} serves {serves}; use {', '.join(allowed)}")
        Parameters.parse(self.parameters)
        if self.parameters and self.method not in PAPER_METHODS:
            raise InputError(f"parameters: {self.method} has none; the paper's algorithms do")
        if self.evaluations is not None and self.method in EXACT_METHODS:
            raise InputError(f"evaluations: {self.method} stops by time; name a heuristic method")

    @property
    def asks_for_milp(self) -> bool:
        """Whether an option is set that means nothing to any other method."""
        chosen = (self.solver, self.formulation) != ("highs", "tight")
        return chosen or any(getattr(self, key) for key in MILP_ONLY)

    def replaces_curve(self, instance: Instance) -> bool:
        return self.learning_rate is not None and any(instance.learning.curves)

    @property
    def goal(self) -> Goal:
        limits, objectives = dict(self.limits), tuple(self.objectives or STANDARD)
        for name, bound in zip(STANDARD, (self.max_makespan, self.max_tardiness), strict=True):
            if bound is not None:
                limits[name] = min(bound, limits.get(name, bound))
        first, second = (limits.pop(name, math.inf) for name in objectives)
        return Goal(self.alphas, first, second, objectives, tuple(limits.items()))

    @property
    def command(self) -> str:
        return ("front", "solve", "sweep")[min(len(self.alphas), 2)]

    def to_dict(self) -> dict[str, Any]:
        data = {**vars(self), "alphas": list(self.alphas), "parameters": dict(self.parameters)}
        data["method"] = str(self.method)
        del data["solver_log"]  # it changes no result
        data |= {key: data[key] or None for key in ("no_probing", "unaided")}
        return {key: value for key, value in data.items() if value not in (None, [], {})}


def _limits(given: object) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"limits: expected objectives with values, got {brief(given)}")
    checked: dict[str, float] = {}
    for key, value in (given or {}).items():
        name = measure_named(fields.label("limits", key))
        if value not in (None, math.inf):
            limit = fields.number(f"limits[{name!r}]", value, 0, 1e30)
            checked[name] = min(limit, checked.get(name, limit))
    return checked


def _solver_options(given: object) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"solver_options: expected names with values, got {brief(given)}")
    checked: dict[str, Any] = {}
    for key, value in (given or {}).items():
        name = fields.label("solver_options", key)
        where = f"solver_options[{name!r}]"
        if isinstance(value, str | bool):
            checked[name] = value if isinstance(value, bool) else fields.label(where, value)
        else:
            number = fields.number(where, value, -1e300, 1e300)
            checked[name] = int(value) if isinstance(value, Integral) else number
    return checked


def parse_alphas(alphas: Iterable[float] | None) -> tuple[float, ...]:
    """The weights of a sweep; by default the paper's eleven."""
    if alphas is None:
        return PAPER_ALPHAS
    if isinstance(alphas, str) or not isinstance(alphas, Iterable) or not (given := tuple(alphas)):
        raise InputError(f"alphas: expected a list of weights, got {brief(alphas)}")
    return given
