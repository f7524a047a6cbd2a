"""The field's benchmark formats, each a special case of our problem. They are only read."""

__all__: list[str] = []
