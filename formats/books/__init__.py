"""Opening workbooks, delimited text and data frames as plain grids of cells."""

__all__: list[str] = []
