"""`design`: θ, its certificate, and the periods and gains that follow."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from ...agents.errors import InputError
from ...agents.sikm.bound import Theta
from ...agents.sikm.theta import FlowSampler
from ...sim.files import require_unused
from ...sim.paths import user_path
from ...sim.preflight.check import clear, route_of
from ...sim.preflight.gains import cached_theta, sampler_of
from ...sim.scenario.loader import ScenarioLike, load_scenario
from ...sim.streams import stream
from .result import Design, Validation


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
        if not (rig := loaded.build_rig()).is_square:
            raise InputError(
                f"{loaded.name}: the certificate needs a square rig, with one cable for each of the load's "
                f"{len(rig.pose_names)} degrees of freedom. This one has {rig.cables}, so it is {rig.constraint}. "
                "It still flies, with the gain 1/T: `compare --periods` shows how slow its radio may be."
            )
        loaded, route = clear(loaded) if loaded.check.on_failure == "mend" else (loaded, route_of(loaded))
        certificate = None if loaded.theta else cached_theta(loaded, route)
        found = certificate.theta if certificate else Theta(*loaded.theta or ())
        sampler = sampler_of(loaded, route)
        fresh = sampler.draw(stream(loaded.seed, "validation"))
        result = Design(
            found, loaded.design, certificate, Validation(len(fresh.ratio), fresh.violations(found), fresh.singular)
        )
    if out is not None:
        from .folder import write_design  # matplotlib is imported only to draw

        write_design(user_path(out), result, sampler)
    return result
