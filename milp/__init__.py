"""Pyomo formulations, solver back ends, and weighted-sum and ε-constraint runs."""

from dataclasses import replace

from flowfront.runtime.serving import ANY_SHOP, BY_GAIN

__all__: list[str] = []

SERVES = replace(ANY_SHOP, but=frozenset({BY_GAIN}))
