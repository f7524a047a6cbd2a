"""Lower bounds that belong to no one method: a quick one, and Lagrangian ones."""

__all__: list[str] = []
