"""Grids of runs that can be killed, resumed and spread over a cluster."""

__all__: list[str] = []
