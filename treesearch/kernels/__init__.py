"""The tree search's compiled inner loops."""

__all__: list[str] = []
