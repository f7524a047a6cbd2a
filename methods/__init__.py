"""Choosing and running a method, and turning what it found into a result."""

__all__: list[str] = []
