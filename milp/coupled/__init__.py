"""The rows of a coupled shop, where sequences alone do not determine the times."""
