"""What `design` finds."""

from dataclasses import dataclass

import numpy as np

from ...agents.sikm.bound import Theta
from ...agents.sikm.theta import Certificate, Sampling


@dataclass(frozen=True, slots=True)
class Validation:
    """How θ fares on flows that played no part in estimating it."""

    samples: int
    violations: int  # singular flows among them
    singular: int

    @property
    def rate(self) -> float:
        return self.violations / self.samples


@dataclass(frozen=True, slots=True)
class Design:
    theta: Theta  # its methods give every period, gain and rate
    sampling: Sampling | None  # None with no scenario
    certificate: Certificate | None  # None unless θ was estimated
    validation: Validation | None  # None with no scenario

    @property
    def longest_period(self) -> float:
        """s: τ_CR, or the longest period that an estimated θ was sampled at, if that is less."""
        covered = self.sampling.max_period if self.sampling and self.certificate else np.inf
        return min(self.theta.critical_period, covered)
