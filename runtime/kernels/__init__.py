"""The compiled foundations: the packed shop, the one timing step and the archive."""

__all__: list[str] = []
