"""The tables and figures of Pargar, Zandieh, Kauppila and Kujala, recomputed."""

__all__: list[str] = []
