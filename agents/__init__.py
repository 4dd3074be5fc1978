"""What would fly on board. Nothing here can see the simulated truth.

To write a law, subclass `Law`. `Theta` holds the bound and the gains that follow from it.
"""

from .errors import CheckFailed, InputError
from .sikm.bound import Theta, envelope, point_stabilisation_bound
from .sikm.laws import Law, Path, Sample

__all__ = ["CheckFailed", "InputError", "Law", "Path", "Sample", "Theta", "envelope", "point_stabilisation_bound"]
