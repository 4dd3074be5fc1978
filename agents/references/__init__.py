"""The reference qʳ(t) that every agent stores, and the tables that robots fly it from."""

from .reference import Handling, Reference
from .terms import Sines, Spline, Term

__all__ = ["Handling", "Reference", "Sines", "Spline", "Term"]
