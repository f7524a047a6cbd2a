"""The heuristics' compiled inner loops."""

__all__: list[str] = []
