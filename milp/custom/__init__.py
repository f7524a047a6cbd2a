"""A researcher's own rows, variables and objectives."""

__all__: list[str] = []
