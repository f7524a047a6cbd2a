"""`local-search`: one search over the primitives, for any shop and any objectives."""

__all__: list[str] = []
