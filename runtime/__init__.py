"""What every method runs on: goal, budget, compiling, threads, the packed shop and the archive."""

__all__: list[str] = []
