"""`design`: θ, its certificate, and the periods and gains that follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from ...agents.sikm.bound import Theta
from ...agents.sikm.theta import Certificate, FlowSampler, Sampling
from ...sim.paths import user_path
from ...sim.preflight.clearance import clear, mission_of
from ...sim.preflight.gains import cached_theta, sampler_of
from ...sim.record.files import require_unused
from ...sim.scenario.loading import ScenarioLike, load_scenario
from ...sim.streams import stream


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


def design(
    scenario: ScenarioLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    theta: Sequence[float] | None = None,
    out: str | PathLike[str] | None = None,
) -> Design:
    """Estimate θ along a scenario's reference, unless it or `theta` gives one, and try it on fresh flows.

    With `theta` and no scenario, nothing is sampled. With neither, the scenario is `paper`. `out` gets the figures.
    """
    if out is not None:
        require_unused(user_path(out))
    sampler: FlowSampler | None = None
    if scenario is None and theta is not None and not overrides:
        result = Design(Theta(*theta), None, None, None)
    else:
        loaded = load_scenario(scenario or "paper", overrides, theta=theta)
        loaded, mission = clear(loaded) if loaded.check.on_failure == "mend" else (loaded, mission_of(loaded))
        certificate = None if loaded.theta else cached_theta(loaded, mission)
        found = certificate.theta if certificate else Theta(*loaded.theta or ())
        sampler = sampler_of(loaded, mission)
        fresh = sampler.draw(stream(loaded.seed, "validation"))
        result = Design(
            found, loaded.design, certificate, Validation(len(fresh.ratio), fresh.violations(found), fresh.singular)
        )
    if out is not None:
        from .writing import write_design  # matplotlib is imported only to draw

        write_design(user_path(out), result, sampler)
    return result
