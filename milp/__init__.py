"""Pyomo formulations, solver back ends, and weighted-sum and ε-constraint runs."""

from dataclasses import replace

from flowfront.runtime.serving import BY_GAIN, FLOW_SHOPS

__all__: list[str] = []

SERVES = replace(FLOW_SHOPS, but=frozenset({BY_GAIN}), any_objectives=True)
