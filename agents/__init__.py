"""What would fly on board. Nothing here can see the simulated truth.

To replace a part, subclass `Law`, `Controller`, `Estimator` or `Policy`.
`Theta` holds the bound and the gains that follow from it.
"""

from .errors import CheckFailed, InputError
from .interfaces.controller import Broadcast, Controller, Estimate, Setpoint, Setup
from .interfaces.estimator import Estimator
from .interfaces.policy import Policy
from .sikm.bound import Theta, envelope, point_stabilisation_bound
from .sikm.laws import Law, Path, Sample

__all__ = [
    "Broadcast",
    "CheckFailed",
    "Controller",
    "Estimate",
    "Estimator",
    "InputError",
    "Law",
    "Path",
    "Policy",
    "Sample",
    "Setpoint",
    "Setup",
    "Theta",
    "envelope",
    "point_stabilisation_bound",
]
