"""Lagrangian bounds, for shops beyond a proof. They are true at any prices."""

__all__: list[str] = []
