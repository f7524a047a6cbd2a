"""Reading and writing instances, results and schedules."""

__all__: list[str] = []
