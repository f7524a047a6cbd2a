"""Workbooks and CSV files, read as people keep them."""

__all__: list[str] = []
