"""Tables as lines of text."""


def plus(table, heading, *values):
    cells = zip(table.splitlines(), (heading, *values), strict=True)
    return "".join(f"{row},{value}\n" for row, value in cells)
