"""The compiled inner loops of the MILP's preprocessing."""

__all__: list[str] = []
