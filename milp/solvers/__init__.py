"""MILP solvers behind one interface. Each runs in a process that can be stopped."""

__all__: list[str] = []
