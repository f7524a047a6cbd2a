"""The paper's algorithms, and our own search."""

__all__: list[str] = []
