"""The compiled dynamic programmes of the relaxations."""

__all__: list[str] = []
