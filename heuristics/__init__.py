"""Warm starts and metaheuristic fronts."""

__all__: list[str] = []
