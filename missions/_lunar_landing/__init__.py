"""A soft landing on an airless body with least fuel."""

from missions._lunar_landing._solve import lunar_landing

__all__ = ["lunar_landing"]
