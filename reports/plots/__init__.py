"""Fronts and Gantt charts."""

__all__: list[str] = []
