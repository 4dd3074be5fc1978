"""Whether the user's code is what a stored campaign was flown with."""

from dataclasses import dataclass

from ...agents.interfaces.controller import Controller
from ...agents.names import name_of
from ...agents.sikm.laws import Law
from .fingerprints import SCHEME, Fingerprint
from .old_digests import old_digest


@dataclass(frozen=True, slots=True)
class Doubt:
    """Why stored flights may not be those of the code as it is now."""

    text: str
    bars_opening: bool  # if not, it only bars adding flights


def doubt_about(cls: type, now: Fingerprint, stored: str) -> Doubt | None:
    role = "law" if issubclass(cls, Law) else "controller" if issubclass(cls, Controller) else "estimator"
    code, old = f"the {role} code of {name_of(cls)}", not stored.startswith(SCHEME)
    if stored != (old_digest(cls) if old else now.digest):
        return Doubt(f"{code}, or a value that it uses, has changed", True)
    if old:
        return Doubt(f"flycrane 0.1.0 stored too little to tell whether {code} is the same", False)
    if now.doubts:
        return Doubt(f"there is no telling whether {code} acts the same, as {now.doubts[0]}", True)
    return None
