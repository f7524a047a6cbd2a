"""What people look at: plots, the workbook to hand out and the HTML page."""

__all__: list[str] = []
