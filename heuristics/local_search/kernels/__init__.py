"""The compiled parts of `local-search`."""

__all__: list[str] = []
