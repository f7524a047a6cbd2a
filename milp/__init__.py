"""Pyomo formulations, solver back ends, and weighted-sum and ε-constraint runs."""

__all__: list[str] = []
