"""Questions asked of a shop: which method, how methods compare, what the paper found."""

__all__: list[str] = []
