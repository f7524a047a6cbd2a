"""What every method shares: goal, budget, bounds, compiling, threads and the archive."""

__all__: list[str] = []
