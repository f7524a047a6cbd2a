"""The problem and its answers. The public names are exported by `flowfront`."""

__all__: list[str] = []
