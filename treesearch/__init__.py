"""The exact bi-objective branch and bound."""

__all__: list[str] = []
