"""Finding the tables in someone's sheets, and deciding what each column means or asking."""

__all__: list[str] = []
