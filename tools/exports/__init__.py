"""A run's log in other tools' formats."""

from .folder import export
from .numbers import numbers_as_text

__all__ = ["export", "numbers_as_text"]
